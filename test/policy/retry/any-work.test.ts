import { expect, it, vi } from 'vitest';
import { retry } from '#src/index.js';
import { asksToWait, fakeTime, finish, later, simulate, steady } from '../../support/simulation.js';

it('retries any work, a TypeError too, and returns its result', async () => {
  fakeTime();
  const work = ({ attempt }) => {
    if (attempt < 3) throw new TypeError('not yet');
    return `attempt ${attempt}`;
  };
  expect(await finish(retry(work, steady(100)))).toEqual({ response: 'attempt 3', at: 200 });
});

it.each([new Error('last'), 'text', undefined])('rethrows %s as it is', async (thrown) => {
  fakeTime();
  const work = vi.fn().mockRejectedValue(thrown);
  const ended = await finish(retry(work, { attempts: 2 }));
  expect(ended).toHaveProperty('error');
  expect(ended.error).toBe(thrown);
  expect(work).toHaveBeenCalledTimes(2);
});

it('shows a policy what was thrown', async () => {
  fakeTime();
  const work = vi.fn().mockRejectedValueOnce('busy').mockRejectedValue('fatal');
  const policy = ({ error }) => (error === 'busy' ? { retry: true, wait: '1s' } : { retry: false });
  expect(await finish(retry(work, { policy }))).toEqual({ error: 'fatal', at: 1000 });
});

it('aborts the signal of each attempt that runs out of time', async () => {
  fakeTime();
  const signals = [];
  const work = ({ signal }) => new Promise(() => signals.push(signal));
  const { error, at } = await finish(retry(work, { timeout: { attempt: 100, total: 250 }, ...steady(0) }));
  expect([error.name, at]).toEqual(['TimeoutError', 250]);
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true]);
});

it('ends at once on abort', async () => {
  fakeTime();
  const controller = new AbortController();
  setTimeout(() => controller.abort('why'), 5);
  const ended = await finish(retry(() => Promise.reject(new Error()), { signal: controller.signal, ...steady(1000) }));
  expect(ended).toMatchObject({ error: { name: 'AbortError', cause: 'why' }, at: 5 });
});

it("does not repeat a client's write that may have happened", async () => {
  const { client, requests } = simulate(['reset']);
  expect((await finish(retry(() => client.post('/')))).error.effect).toBe('unknown');
  expect(requests).toHaveLength(1);
});

it("keeps the wait on a client's error", async () => {
  const { client, sentAt } = simulate([asksToWait(5, 503), 200], { retry: false });
  await finish(retry(() => client.get('/')));
  expect(sentAt()[1]).toBeGreaterThan(5000);
});

it("names our option for another library's", async () => {
  await expect(retry(() => 1, { retries: 3 })).rejects.toThrow('retries: unknown option; use attempts');
});

it.each([
  ['that its own timeout cuts', 'stall', (client, signal) => client.post('/', { signal })],
  ['that is unsafe in spite of its method', 'reset', (client) => client.put('/', { idempotent: false })],
  ['whose error is wrapped', 'reset', (client) => client.fetch('/', { method: 'POST' })],
])('does not repeat a write %s', async (_name, step, write) => {
  const { client, requests } = simulate([step]);
  expect((await finish(retry(({ signal }) => write(client, signal)))).error.effect).toBe('unknown');
  expect(requests).toHaveLength(1);
});

const post = { method: 'POST' };
const refuse = (message) => () => Promise.reject(new Error(message));

it.each([
  ['by fetch, cut by its timeout', 'stall', (client, signal) => client.fetch('/', { ...post, signal })],
  ['that ignores the signal', 'stall', (client) => client.post('/', { timeout: { attempt: '20s' } })],
  [
    'whose key would be new',
    'stall',
    (client, signal) => client.extend({ idempotencyKey: true }).fetch('/', { ...post, signal }),
  ],
  ['whose error is swallowed', 'reset', (client) => client.post('/').catch(refuse('mine'))],
  ['that fetch resolves with a 500', 500, (client) => client.fetch('/', post).then(refuse('not ok'))],
  ['whose body stalls', 'stall-body', (client) => client.fetch('/', post).then((response) => response.text())],
  ['beside a read that fails first', 'stall', (client) => Promise.all([client.post('/'), refuse('read')()])],
  ['inside another retry()', 'reset', (client) => retry(() => client.post('/').catch(refuse('mine')))],
])('makes a write %s only once', async (_name, step, write) => {
  const { client, requests } = simulate([step]);
  expect(await finish(retry(({ signal }) => write(client, signal), { timeout: { attempt: 300 } }))).toHaveProperty(
    'error',
  );
  expect(requests).toHaveLength(1);
});

it.each([
  ['a read', 'stall', (client, signal) => client.fetch('/', { signal })],
  ['a PUT', 'stall', (client, signal) => client.put('/', { signal })],
  ['a write that was refused', 429, (client) => client.fetch('/', post).then(refuse('not ok'))],
  ['work that fails after its write succeeded', 200, (client) => client.post('/').then(refuse('not ready'))],
])('still repeats %s', async (_name, step, work) => {
  const { client, requests } = simulate([step], { retry: false });
  await finish(retry(({ signal }) => work(client, signal), { timeout: { attempt: 300 } }));
  expect(requests).toHaveLength(4);
});

it.each([
  ['its timeout cuts the wait', {}, (client, signal) => client.get('/', { signal })],
  ['that of fetch', {}, (client, signal) => client.fetch('/', { signal })],
  ['fetch resolves with the refusal', { retry: false }, (client) => client.fetch('/').then(refuse('not ok'))],
])('keeps a wait that a client was told, when %s', async (_name, options, work) => {
  const { client, sentAt } = simulate([asksToWait(3, 503), 200], options);
  await finish(retry(({ signal }) => work(client, signal), { timeout: { attempt: 300 } }));
  expect(sentAt()[1]).toBeGreaterThan(3000);
});

const hasty = { timeout: { attempt: 300 }, ...steady(200) };

it('keeps a wait that work which ignores its signal is told during the backoff', async () => {
  const { client, sentAt } = simulate([{ ...asksToWait(3, 503), delay: 400 }, 200], { retry: false });
  const { response } = await finish(retry(() => client.get('/'), hasty));
  expect(response.status).toBe(200);
  expect(sentAt()).toEqual([0, 3400]);
});

it.each([
  [40, 'deadline'],
  [3600, 'retry-after'],
])('fails with such a wait if it is %i s', async (seconds, stopReason) => {
  const { client, requests } = simulate([{ ...asksToWait(seconds, 503), delay: 400 }], { retry: false });
  const { error, at } = await finish(retry(() => client.get('/'), hasty));
  expect(error).toMatchObject({ code: 'ATTEMPT_TIMEOUT', stopReason, retryAfter: seconds * 1000 - (at - 400) });
  expect(requests).toHaveLength(1);
});

it.each([200, 'stall'])('does not run work again that began a write during the backoff, which met %s', async (step) => {
  const { client, requests } = simulate([step]);
  const { error } = await finish(retry(() => later(400, () => client.post('/')), hasty));
  expect(error).toMatchObject({ effect: 'unknown', stopReason: 'unsafe' });
  expect(requests).toHaveLength(1);
});

it('tells what is left of the wait when it is aborted while a client waits', async () => {
  const { client } = simulate([asksToWait(3, 503), 200]);
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 1001);
  const { error } = await finish(retry(({ signal }) => client.get('/', { signal }), { signal: controller.signal }));
  expect(error).toMatchObject({ code: 'ABORTED', retryAfter: 2000 });
});

it('keeps a wait that a cached call is still sitting out', async () => {
  const { client, sentAt } = simulate([asksToWait(3, 503), 200], { cache: { ttl: '1m' } });
  await finish(retry(() => client.get('/', { headers: { 'cache-control': 'no-cache' } }), hasty));
  expect(sentAt()[1]).toBeGreaterThan(3000);
});
