import { onTestFinished, vi } from 'vitest';
import { createClient } from '#src/index.js';
import { seededRandom } from './servers.js';

/** A fake clock and seeded chance, until the test ends. Calling it again starts both afresh. */
export function fakeTime(seed = 1) {
  vi.useRealTimers();
  vi.useFakeTimers({ now: Date.UTC(2026, 0, 1), loopLimit: 1_000_000 });
  vi.spyOn(Math, 'random').mockImplementation(seededRandom(seed));
  onTestFinished(() => {
    vi.useRealTimers();
    vi.restoreAllMocks();
  });
}

/**
 * A real client on a fake clock, whose transport plays `steps` in memory, so that times can be asserted exactly.
 * Steps are those of the fault server, and 'refuse'. A reply takes `delay` ms, 1 by default.
 */
export function simulate(steps, options = {}, seed = 1) {
  fakeTime(seed);
  const requests = [];
  const events = [];
  const script = Array.isArray(steps) ? (_request, index) => steps[Math.min(index, steps.length - 1)] : steps;

  const send = ({ url, method, headers }, listener) => {
    const request = { path: url.pathname, host: url.host, method, headers, at: performance.now() };
    const step = script(request, requests.length);
    const reply = typeof step === 'number' ? { status: step } : typeof step === 'string' ? { fault: step } : step;
    requests.push(Object.assign(request, { reply }));
    if (reply.fault !== 'refuse') listener.onSent();
    const timer = setTimeout(() => play(request, reply, listener), reply.delay ?? 1);
    const abort = () => {
      clearTimeout(timer);
      request.cancelled = true;
    };
    return { pause() {}, resume() {}, abort };
  };
  const transport = { name: 'simulated', createPool: () => ({ send, close() {} }) };
  const onEvent = (event) => events.push(Object.assign(event, { at: performance.now() }));
  const client = createClient({ baseUrl: 'http://api.test', transport, onEvent, ...options });
  return { client, requests, events, sentAt: () => requests.map(({ at }) => at) };
}

function play(request, { status = 200, headers = {}, body, fault }, listener) {
  const fail = (code) => listener.onError(Object.assign(new Error(code), { code }));
  if (fault === 'refuse') return fail('ECONNREFUSED');
  if (fault === 'reset') return fail('ECONNRESET');
  if (fault === 'stall') return;
  request.answeredAt = performance.now();
  listener.onHead(status, { 'content-type': 'application/json', ...headers });
  if (body !== undefined) listener.onData(Buffer.from(JSON.stringify(body)));
  if (fault === 'cut-body') fail('ECONNRESET');
  else if (fault !== 'stall-body') listener.onEnd();
}

/** How and when a call ended: `{ response, at }` or `{ error, at }`. */
export function ending(promise) {
  return promise.then(
    (response) => ({ response, at: performance.now() }),
    (error) => ({ error, at: performance.now() }),
  );
}

/** Runs the clock until nothing is left to do, and returns the ending of the call, or of each. */
export async function finish(calls) {
  const endings = Array.isArray(calls) ? Promise.all(calls.map(ending)) : ending(calls);
  await vi.runAllTimersAsync();
  return endings;
}

export const advance = (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds);

/** Starts a call after `delay`. */
export function later(delay, start) {
  return new Promise((resolve) => setTimeout(resolve, delay)).then(start);
}

export const asksToWait = (seconds, status = 429) => ({ status, headers: { 'retry-after': String(seconds) } });

export const steady = (initial) => ({ backoff: { initial, factor: 1, jitter: 'none', max: '1h' } });
