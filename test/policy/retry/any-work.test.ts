import { expect, it, vi } from 'vitest';
import { retry } from '#src/index.js';
import { asksToWait, fakeTime, finish, simulate, steady } from '../../support/simulation.js';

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
  await finish(retry(() => client.post('/')));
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
