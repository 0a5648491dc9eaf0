import { expect, it } from 'vitest';
import { asksToWait, finish, later, simulate, steady } from '../../support/simulation.js';

it.each([
  ['a policy', { retry: { ...steady(0), policy: () => ({ retry: true }) } }],
  ['a new token', { auth: { bearer: () => 'token' } }],
])(
  'keeps the wait that one copy of a hedge was told, when the other is refused and %s would try again',
  async (_name, options) => {
    const steps = [{ ...asksToWait(3, 503), delay: 150 }, { status: 401, delay: 100 }, 200];
    const { client, sentAt } = simulate(steps, { hedge: { after: 100 }, ...options });
    await finish(client.get('/'));
    expect(sentAt().filter((at) => at < 3150)).toEqual([0, 100]);
  },
);
