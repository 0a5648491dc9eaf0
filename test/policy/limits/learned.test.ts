import { expect, it, vi } from 'vitest';
import { explainPolicy, parsePolicy } from '#src/index.js';
import { times } from '../../support/servers.js';
import { advance, ending, finish, later, simulate } from '../../support/simulation.js';

const statsOf = (client) => client.stats()['http://api.test'];
const ofType = (events, wanted) => events.filter(({ type }) => type === wanted);
const steadily = (count, gap, start) => times(count, (index) => ending(later(index * gap, start)));

function bareQuota(limit) {
  const used = new Map();
  return ({ at, path }) => {
    const second = Math.floor(at / 1000);
    return path === '/free' || used.set(second, (used.get(second) ?? 0) + 1).get(second) <= limit ? 200 : 429;
  };
}

/** One worker, 10 ms a job, and a queue that serves callers who have gone. */
function brownout() {
  let freeAt = 0;
  return ({ at, path }) => (path === '/free' ? 200 : { delay: (freeAt = Math.max(freeAt, at) + 10) - at });
}

const troubles = [
  ['rate', () => bareQuota(50), 'learnedRate'],
  ['concurrency', brownout, 'learnedConcurrency'],
];
const quickTimeout = { timeout: { attempt: 500 } };

it.each(troubles)('shows a learned %s, why calls waited, and its end', async (kind, server, reason) => {
  const { client, events } = simulate(server(), quickTimeout);
  const calls = steadily(1200, 5, () => client.get('/'));
  await advance(6000);
  expect(statsOf(client).queued).toBeGreaterThan(100);
  expect(statsOf(client).learned[kind]).toSatisfy((limit) => limit >= 10 && limit <= 70);
  expect(ofType(events, 'limit')[0]).toMatchObject({ scope: 'http://api.test', kind, limit: expect.any(Number) });
  expect(ofType(events, 'attempt').at(-1).waited[reason]).toBeGreaterThan(500);

  const [late, free] = await finish([client.get('/', { timeout: 100 }), client.get('/free')]);
  expect(late.error).toMatchObject({ effect: 'none', message: expect.stringMatching(/waiting for .* have taught/) });
  expect(free.at).toBe(6001);

  await finish(calls);
  await advance(31_000);
  await finish(client.get('/'));
  expect(statsOf(client).learned).toBeUndefined();
  expect(ofType(events, 'limit').at(-1)).not.toHaveProperty('limit');
});

it.each([
  ['adaptive: false', () => bareQuota(50), { adaptive: false }],
  ['the same in a policy file', brownout, parsePolicy({ adaptive: 'false' })],
  ['pause: false', () => bareQuota(50), { pause: false }],
  ['errors', () => () => (Math.random() < 0.6 ? 502 : 200), {}],
  ['requests that are lost at any load', () => () => (Math.random() < 0.3 ? 'stall' : { delay: 100 }), {}],
  ['a 429 now and then', () => () => (Math.random() < 0.1 ? 429 : 200), {}],
  ['a slow and uneven server', () => () => ({ delay: Math.random() * 490 }), {}],
])('learns nothing with %s', async (_name, server, options) => {
  const { client, events } = simulate(server(), { ...quickTimeout, ...options });
  await finish(steadily(500, 5, () => client.get('/')));
  expect(ofType(events, 'limit')).toEqual([]);
  expect(ofType(events, 'attempt').filter(({ waited }) => waited?.learnedRate ?? waited?.learnedConcurrency)).toEqual(
    [],
  );
});

it('does not hold an extension with pause: false to the rate that its parent has learned', async () => {
  const { client, sentAt } = simulate([429], { retry: false });
  await finish(times(20, () => client.get('/')));
  const unpaused = client.extend({ pause: false });
  await finish(times(5, () => unpaused.get('/')));
  expect(sentAt().slice(20)).toEqual([1, 1, 1, 1, 1]);
});

it('takes a refusal that classify calls throttled for a 429', async () => {
  const { client } = simulate([420], { classify: () => 'throttled', retry: false });
  await finish(times(20, () => client.get('/')));
  expect(statsOf(client).learned.rate).toBeGreaterThan(0);
});

it.each(troubles)(
  'leaves no timer or slot when calls that wait for a learned %s are aborted',
  async (_kind, server) => {
    const controller = new AbortController();
    const { client } = simulate(server(), { ...quickTimeout, signal: controller.signal });
    const calls = steadily(800, 5, () => client.get('/'));
    await advance(4000);
    expect(statsOf(client).queued).toBeGreaterThan(50);
    controller.abort();
    await Promise.all(calls);
    expect([vi.getTimerCount(), statsOf(client).queued, statsOf(client).inFlight]).toEqual([0, 0, 0]);
  },
);

it('is explained', () => {
  expect(explainPolicy()).toMatch(/nearly everything fails.*up to 2 s\.[^]*Adaptive: learns a rate/);
  expect(explainPolicy({ adaptive: false, breaker: { failureRate: 0.3 } })).toMatch(
    /over 30%.*up to 30 s\.[^]*Adaptive: off/,
  );
});
