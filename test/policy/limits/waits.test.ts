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

const spent = { ratelimit: '"all";r=0;t=3' };

it.each([
  ['breaks off', { fault: 'cut-body' }],
  ['cannot be decoded', { headers: { ...spent, 'content-encoding': 'unheard-of' } }],
])('pauses for a spent quota though the reply that tells of it %s', async (_name, step) => {
  const { client, sentAt } = simulate([{ headers: spent, body: 'text', ...step }, 200], { retry: false });
  const [first] = await finish([client.get('/'), later(100, () => client.get('/'))]);
  expect(first.error.effect).toBe('applied');
  expect(sentAt()).toEqual([0, 3001]);
});

it('does not pause again when a stream that told of a spent quota ends badly', async () => {
  const { client, sentAt } = simulate([{ headers: spent, body: 'text', fault: 'stall-body' }, 200], { retry: false });
  const streaming = client.stream('/').then(({ body }) => body.toArray());
  await finish([streaming, later(10_100, () => client.get('/'))]);
  expect(sentAt()).toEqual([0, 10_100]);
});
