import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { retry } from '#src/index.js';
import { debugIsOn, namesUs } from '#src/policy/debug/switch.js';
import { times } from '../support/servers.js';
import { asksToWait, fakeTime, finish, later, simulate, steady } from '../support/simulation.js';

vi.hoisted(() => vi.stubEnv('NODE_DEBUG', 'got-through'));
afterAll(() => void vi.unstubAllEnvs());

/** The lines that are printed from now on, each without what it starts with. */
function printed() {
  const lines = [];
  const start = /^GOT-THROUGH \d+: (?:#\d+ (?:GET http:\/\/api\.test\/ )?)?/;
  const spy = vi.spyOn(process.stderr, 'write');
  spy.mockImplementation((line) => lines.push(String(line).replace(start, '').trimEnd()) > 0);
  onTestFinished(() => spy.mockRestore());
  return lines;
}

it.each([
  ['got-through', true],
  ['http,GOT-THROUGH', true],
  ['got*', true],
  ['*', true],
  ['got', false],
  ['got-through-more,(', false],
  ['', false],
])('reads NODE_DEBUG=%s', (value, on) => expect(namesUs(value)).toBe(on));

it('is off where the environment cannot be read', () => {
  const { env } = process;
  const refuse = () => {
    throw new Error('NotCapable');
  };
  process.env = new Proxy({}, { get: refuse });
  try {
    expect(debugIsOn()).toBe(false);
  } finally {
    process.env = env;
  }
});

it('is off unless the variable names it', async () => {
  vi.stubEnv('NODE_DEBUG', 'other');
  vi.resetModules();
  expect((await import('#src/policy/debug/log.js')).debug).toBeUndefined();
});

it('prints each attempt, and each wait with its reason', async () => {
  const policy = ({ response }) => (response?.status === 409 ? { retry: true, wait: 70 } : undefined);
  const steps = ['reset', asksToWait(2, 503), 409, { headers: { 'x-request-id': 'req_1' } }];
  const { client } = simulate(steps, { retry: { ...steady(50), policy } });
  const lines = printed();
  await finish(client.get('/'));
  expect(lines).toEqual([
    expect.stringMatching(/^attempt 1 .* \(1 ms, uncertain, ECONNRESET\)$/),
    'waits 50 ms: backoff',
    'attempt 2 answered 503 Service Unavailable (1 ms, unavailable)',
    expect.stringMatching(/^waits 2(\.\d+)? s: Retry-After$/),
    'attempt 3 answered 409 Conflict (1 ms, rejected)',
    'waits 70 ms: policy',
    'attempt 4 answered 200 (1 ms, request id req_1)',
  ]);
});

const slowToken = { bearer: ({ refresh }) => later(refresh ? 30 : 0, () => 'MARKER') };
const quickBreaker = { breaker: { consecutiveFailures: 1 }, retry: steady(5) };

it.each([
  [
    /^is queued for its turn under rateLimit$.*^waited 99\d ms for its turn/ms,
    [200],
    { rateLimit: { limit: 1, per: '1s' } },
  ],
  [/^waited \d+ ms for a slot under concurrency$/m, [{ delay: 50 }], { concurrency: { limit: 1 } }],
  [/^pause .*"wait":1000.*^waited \d+ ms for the end of a pause$/ms, [asksToWait(1), 200], {}],
  [/^circuit .*"open".*^waited .* for the circuit breaker's next probe$/ms, [500, 200], quickBreaker],
  [/^ended: was not sent.* \(0 ms, CIRCUIT_OPEN, stopReason circuit-open, effect none\)$/m, [500], quickBreaker],
  [/^attempt 2 \(hedge\) answered 200.*^attempt 1 was overtaken/ms, ['stall', 200], { hedge: { after: 1 } }],
  [/^attempt 1 answered 401.*^refreshes its token.*^waited 30 ms: token$/ms, [401, 200], { auth: slowToken }],
  [/^waits 5 s: backoff, longer than the Retry-After of 1 s$/m, [asksToWait(1), 200], { retry: steady(5000) }],
  [/^served from the cache \(hit\)$/m, [200], { cache: { ttl: '1h' } }],
])('prints %s, and no secret', async (expected, steps, options) => {
  const { client } = simulate(steps, { headers: { 'x-api-key': 'MARKER' }, query: { key: 'MARKER' }, ...options });
  const lines = printed();
  await finish(times(3, (index) => later(index * 3, () => client.get('/'))));
  expect(lines.join('\n')).toMatch(expected);
  expect(lines.join('\n')).not.toContain('MARKER');
});

it('prints a learned limit, and the waits under it', async () => {
  const { client } = simulate((_request, index) => (index >= 20 && index < 60 ? 429 : 200));
  const lines = printed();
  await finish(times(100, (index) => later(index * 3, () => client.get('/'))));
  expect(lines.join('\n')).toMatch(/^limit .*"reason":"refusals".*^waited .* refusals have taught$/ms);
});

it.each(['stream', 'fetch'])('prints the attempts of %s, but not an id that echoes a secret', async (method) => {
  const steps = [500, { headers: { 'x-request-id': 'MARKER' } }];
  const { client } = simulate(steps, { retry: steady(5), auth: { bearer: () => 'MARKER' } });
  const lines = printed();
  await finish(client[method]('/'));
  expect(lines.slice(1)).toEqual(['waits 5 ms: backoff', 'streams its reply', 'attempt 2 answered 200 (1 ms)']);
});

it('prints the runs of retry(), but not what they throw', async () => {
  fakeTime();
  const lines = printed();
  await finish(retry(() => Promise.reject(new Error('MARKER')), { attempts: 2, ...steady(5) }));
  expect(lines).toEqual([
    'retry() attempt 1 failed (0 ms, uncertain, WORK_FAILED)',
    'retry() waits 5 ms: backoff',
    'retry() attempt 2 failed (0 ms, uncertain, WORK_FAILED)',
    'retry() ended: failed (5 ms, WORK_FAILED, stopReason attempts, effect unknown)',
  ]);
});
