import { expect, it, vi } from 'vitest';
import { CircuitOpenError } from '#src/index.js';
import { times } from '../../support/servers.js';
import { advance, ending, finish, later, simulate, steady } from '../../support/simulation.js';

/** The path says what the server does: /500, /stall, or /200/50 for a reply after 50 ms. */
function setUp(options = {}) {
  const byPath = ({ path }) => {
    const [, step, delay] = path.split('/');
    return Number(step) ? { status: Number(step), delay: Number(delay ?? 1) } : step;
  };
  const simulation = simulate(byPath, { retry: false, ...options });
  const send = (count, path) => finish(times(count, () => simulation.client.get(path)));
  return { ...simulation, send, state: () => simulation.client.stats()['http://api.test'].breaker };
}

it('opens at minimumCalls and not before, then refuses at once', async () => {
  const { send, state, requests } = setUp();
  await send(19, '/500');
  expect(state()).toBe('closed');
  await send(1, '/500');
  const [{ error, at }] = await send(1, '/200');
  expect(error).toBeInstanceOf(CircuitOpenError);
  expect(error).toMatchObject({ effect: 'none', stopReason: 'circuit-open', retryAfter: 1000, attempts: [] });
  expect([requests.length, at]).toEqual([20, 2]);
});

it.each([{ failureRate: 0.5 }, { minimumCalls: 20 }, { window: '10s' }, { consecutiveFailures: 50 }])(
  'opens above the failure rate, given %j',
  async (breaker) => {
    const { send, state } = setUp({ breaker });
    await send(10, '/200');
    await send(10, '/500');
    expect(state()).toBe('closed');
    await send(1, '/500');
    expect(state()).toBe('open');
  },
);

it('opens at a failure rate of 1 when everything fails', async () => {
  const { send, state } = setUp({ breaker: { failureRate: 1, minimumCalls: 3 } });
  await send(3, '/500');
  expect(state()).toBe('open');
});

it('forgets what has left the window', async () => {
  const { send, state } = setUp();
  await send(18, '/500');
  await send(1, '/200');
  await advance(10_000);
  await send(5, '/500');
  expect(state()).toBe('closed');
});

it('opens on a run of failures, however many successes came before', async () => {
  const { send, state } = setUp();
  await send(1000, '/200');
  await send(20, '/500');
  expect(state()).toBe('open');
});

it.each(['/404', '/429', '/501'])('is never opened by %s', async (path) => {
  const { send, state } = setUp();
  await send(100, path);
  expect(state()).toBe('closed');
});

it('is not opened by a full queue', async () => {
  const { send, state } = setUp({ concurrency: { limit: 1, queue: 0 } });
  expect((await send(100, '/200')).filter(({ error }) => error)).toHaveLength(99);
  expect(state()).toBe('closed');
});

it('is not opened by attempts that a queue left no time', async () => {
  const { client, state } = setUp({ concurrency: { limit: 30 }, timeout: 100, breaker: { consecutiveFailures: 5 } });
  const endings = await finish(times(60, () => client.get('/404/90')));
  expect(endings.filter(({ error }) => error.name === 'TimeoutError' && error.attempts.length === 1)).toHaveLength(30);
  expect(state()).toBe('closed');
});

it('is opened by a server that outlasts a short deadline', async () => {
  const { send, state } = setUp({ timeout: 100 });
  await send(20, '/stall');
  expect(state()).toBe('open');
});

it('lets one probe through at a time, and doubles the wait after each that fails', async () => {
  const { send, events, requests } = setUp({ breaker: { maxOpenFor: '5s' } });
  await send(20, '/500');
  for (const wait of [1000, 2000, 4000, 5000]) {
    await advance(wait);
    await send(10, '/500');
  }
  expect(requests).toHaveLength(24);
  expect(events.filter(({ state }) => state === 'open').map(({ openFor }) => openFor)).toEqual([
    1000, 2000, 4000, 5000, 5000,
  ]);
});

it('starts a clean window on closing, in which its own refusals do not count', async () => {
  const { send, state } = setUp();
  await send(20, '/500');
  await send(1000, '/200');
  await advance(1000);
  await send(1, '/200');
  await send(19, '/500');
  expect(state()).toBe('closed');
  await send(1, '/500');
  expect(state()).toBe('open');
});

it('neither closes nor sticks after an aborted or throttled probe', async () => {
  const { client, send, state } = setUp();
  await send(20, '/500');
  await advance(1000);
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 5);
  await finish(client.get('/stall', { signal: controller.signal }));
  await send(1, '/429');
  expect(state()).toBe('half-open');
  await send(1, '/404');
  expect(state()).toBe('closed');
});

it('is not closed by the late success of an attempt from before it opened', async () => {
  const { client, state } = setUp();
  const calls = [
    client.get('/200/1500'),
    ...times(20, () => client.get('/500')),
    later(1100, () => client.get('/stall')),
  ].map(ending);
  await advance(1600);
  expect((await calls[0]).response.status).toBe(200);
  expect(state()).toBe('half-open');
});

it('is closed by the headers of a streamed probe', async () => {
  const { client, send, state } = setUp();
  await send(20, '/500');
  await advance(1000);
  const opening = client.stream('/stall-body');
  await advance(1);
  expect(state()).toBe('closed');
  (await opening).body.destroy();
});

it('makes retrying calls wait for one probe, so a blip costs none', async () => {
  const { client, sentAt } = simulate(({ at }) => (at < 500 ? 503 : 200), { retry: steady(100) });
  const endings = await finish(times(50, () => client.get('/')));
  expect(endings.every(({ response }) => response?.attempts.length === 2)).toBe(true);
  expect(sentAt().slice(50)).toEqual([1001, ...times(49, () => 1002)]);
});

it('fails waiting calls with their own last error when the probe fails, and returns their tokens', async () => {
  const { client, requests } = simulate([503], { retry: steady(100) });
  const endings = await finish(times(50, () => client.get('/')));
  expect(endings.every(({ error }) => error.status === 503 && error.stopReason === 'circuit-open')).toBe(true);
  expect(requests).toHaveLength(51);
  expect(client.stats()['http://api.test']).toMatchObject({ tokens: 99, queued: 0, inFlight: 0 });
  expect(vi.getTimerCount()).toBe(0);
});

it('does not wait for a probe that is past the deadline', async () => {
  const { client } = simulate([503], { retry: steady(100), timeout: 800 });
  const endings = await finish(times(20, () => client.get('/')));
  expect(new Set(endings.map(({ at, error }) => `${at} ${error.stopReason}`))).toEqual(new Set(['101 circuit-open']));
});

it('passes the probe on when the call that was woken for it is aborted', async () => {
  const controller = new AbortController();
  const { client } = simulate(({ at }) => (at < 500 ? 503 : { delay: 50 }), { retry: steady(100) });
  setTimeout(() => controller.abort(), 1010);
  const endings = await finish(
    times(20, (index) => client.get('/', { signal: index === 0 ? controller.signal : undefined })),
  );
  expect(endings.filter(({ response }) => response)).toHaveLength(19);
});

it('is shared by extend, unless that sets the section', async () => {
  const { client, send } = setUp();
  await send(20, '/500');
  const [shared, own] = await finish([
    client.extend({ timeout: 50 }).get('/200'),
    client.extend({ breaker: {} }).get('/200'),
  ]);
  expect([shared.error.code, own.response.status]).toEqual(['CIRCUIT_OPEN', 200]);
});
