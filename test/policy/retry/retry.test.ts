import { getEventListeners } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { AbortError, CallError, HttpError, TimeoutError } from '#src/index.js';
import { times } from '../../support/servers.js';
import { advance, asksToWait, finish, simulate, steady } from '../../support/simulation.js';

const never = () => new Promise(() => {});
const waitsOf = ({ attempts }) => attempts.slice(0, -1).map(({ wait }) => wait);

describe('backoff', () => {
  const waits = async (backoff, seed = 1) => {
    const { client } = simulate([500], { retry: { attempts: 6, backoff }, timeout: '1h' }, seed);
    return waitsOf((await finish(client.get('/'))).error);
  };

  it('grows by the factor up to the cap', async () => {
    expect(await waits({ jitter: 'none', max: '3s' })).toEqual([250, 500, 1000, 2000, 3000]);
  });

  it.each([
    ['full', (index) => [0, 250 * 2 ** index]],
    ['equal', (index) => [125 * 2 ** index, 250 * 2 ** index]],
    ['decorrelated', (index, all) => [250, Math.min(10_000, 3 * (all[index - 1] ?? 250))]],
  ])('spreads %s jitter over its range', async (jitter, range) => {
    const shares = [];
    for (let seed = 1; seed <= 20; seed++) {
      (await waits({ jitter }, seed * 7919)).forEach((wait, index, all) => {
        const [least, most] = range(index, all);
        shares.push((wait - least) / (most - least));
      });
    }
    expect(shares.every((share) => share >= 0 && share <= 1)).toBe(true);
    expect(Math.min(...shares)).toBeLessThan(0.1);
    expect(Math.max(...shares)).toBeGreaterThan(0.9);
  });

  it('keeps a wait longer than a timer can hold', async () => {
    const { client, sentAt } = simulate([500, 200], { timeout: '100d', retry: () => ({ retry: true, wait: '30d' }) });
    await finish(client.get('/'));
    expect(sentAt()).toEqual([0, 30 * 86_400_000 + 1]);
  });
});

describe('a policy', () => {
  it('chooses the wait, and still stops at attempts', async () => {
    const { client, sentAt } = simulate([404], { retry: () => ({ retry: true, wait: 2000 }) });
    const { error } = await finish(client.get('/'));
    expect(sentAt()).toEqual([0, 2001, 4002, 6003]);
    expect(error).toMatchObject({ status: 404, stopReason: 'attempts' });
  });

  it('is told about each failed attempt', async () => {
    const seen = [];
    const { client } = simulate([asksToWait(1, 503), 'reset'], {
      retry: { attempts: 2, policy: (context) => void seen.push(context) },
    });
    await finish(client.put('/a', { query: { b: 1 } }));
    expect(seen).toMatchObject([
      {
        attempt: 1,
        verdict: 'uncertain',
        safe: true,
        retryAfter: 1000,
        elapsed: 1,
        remaining: 29_999,
        suggested: { retry: true },
      },
      {
        attempt: 2,
        verdict: 'uncertain',
        response: undefined,
        error: { code: 'ECONNRESET' },
        suggested: { retry: false },
      },
    ]);
    expect(seen[0].request).toMatchObject({ method: 'PUT', url: 'http://api.test/a?b=1' });
    expect(seen[0].error).toBeInstanceOf(HttpError);
    expect(seen[0].response.status).toBe(503);
  });

  it('is asked in order until one answers', async () => {
    const last = vi.fn();
    const { client } = simulate([500], { retry: [() => undefined, async () => ({ retry: false }), last] });
    expect((await finish(client.get('/'))).error).toMatchObject({ status: 500, stopReason: 'policy' });
    expect(last).not.toHaveBeenCalled();
  });

  it('keeps the built-in reason when it hands back the suggestion', async () => {
    const { client } = simulate([502], { retry: ({ suggested }) => suggested });
    expect((await finish(client.post('/'))).error.stopReason).toBe('unsafe');
  });

  it.each([
    [{ retry: true }, 1],
    [{ retry: true, idempotent: true }, 4],
  ])('answering %j sends an uncertain write %i times', async (answer, count) => {
    const { client, requests } = simulate(['reset'], { retry: () => answer });
    await finish(client.post('/'));
    expect(requests).toHaveLength(count);
  });

  it('cannot undercut Retry-After', async () => {
    const { client, sentAt } = simulate([asksToWait(3, 503), 200], { retry: () => ({ retry: true, wait: 0 }) });
    await finish(client.get('/'));
    expect(sentAt()[1]).toBeGreaterThanOrEqual(3001);
    expect(sentAt()[1]).toBeLessThanOrEqual(3301);
  });

  it.each([() => Promise.reject(new RangeError('mine')), () => true, () => ({ retry: true, wait: -1 })])(
    'that throws or answers nonsense fails the call with the true effect',
    async (policy) => {
      const { error } = await finish(simulate([502], { retry: policy }).client.post('/'));
      expect(error.constructor).toBe(CallError);
      expect(error).toMatchObject({ code: 'CALLBACK_FAILED', effect: 'unknown', cause: expect.any(Error) });
    },
  );
});

describe('what is worth a retry', () => {
  it.each([
    [400, 'rejected', 'none', 1, 1],
    [404, 'rejected', 'none', 1, 1],
    [501, 'rejected', 'none', 1, 1],
    [505, 'rejected', 'none', 1, 1],
    [429, 'throttled', 'none', 4, 4],
    [408, 'uncertain', 'unknown', 4, 1],
    [425, 'unavailable', 'none', 4, 4],
    [asksToWait(0, 503), 'uncertain', 'unknown', 4, 1],
    ['refuse', 'unavailable', 'none', 4, 4],
    [500, 'uncertain', 'unknown', 4, 1],
    [503, 'uncertain', 'unknown', 4, 1],
    [asksToWait(0, 502), 'uncertain', 'unknown', 4, 1],
    ['reset', 'uncertain', 'unknown', 4, 1],
    ['cut-body', 'uncertain', 'applied', 4, 1],
    [{ status: 404, fault: 'cut-body' }, 'rejected', 'none', 1, 1],
    [{ status: 429, fault: 'cut-body' }, 'throttled', 'none', 4, 4],
  ])('%j is %s with effect %s: %i GETs, %i POSTs', async (step, verdict, effect, gets, posts) => {
    const { client } = simulate([step]);
    const [get, post] = await finish([client.get('/'), client.post('/')]);
    expect([get.error.attempts.length, post.error.attempts.length]).toEqual([gets, posts]);
    expect([post.error.attempts[0].verdict, post.error.effect]).toEqual([verdict, effect]);
  });

  it.each([408, asksToWait(0, 503)])('%j shows that a read did nothing, but not a PUT', async (step) => {
    const { client } = simulate([step]);
    const endings = await finish([client.get('/'), client.put('/')]);
    expect(endings.map(({ error }) => [error.attempts[0].verdict, error.effect])).toEqual([
      ['unavailable', 'none'],
      ['uncertain', 'unknown'],
    ]);
  });

  it('leaves what is left of a named wait on an abort', async () => {
    const controller = new AbortController();
    const { client } = simulate([asksToWait(3, 503)]);
    setTimeout(() => controller.abort(), 1001);
    expect((await finish(client.get('/', { signal: controller.signal }))).error.retryAfter).toBe(2000);
  });

  it('is exactly retry.statuses, if given, and safety still binds', async () => {
    const { client } = simulate(({ path }) => Number(path.slice(1)), { retry: { statuses: [409, 500] } });
    const endings = await finish([client.post('/409'), client.get('/429'), client.get('/500'), client.post('/500')]);
    expect(endings.map(({ error }) => error.stopReason)).toEqual(['attempts', 'not-retryable', 'attempts', 'unsafe']);
  });

  it('keeps the highest effect of all attempts', async () => {
    const { client } = simulate(['reset', 'refuse', 404]);
    expect((await finish(client.put('/'))).error).toMatchObject({ status: 404, effect: 'unknown' });
  });

  it('turns off with retry: false, and on again as it was', async () => {
    const client = simulate([500], { retry: { attempts: 2 } }).client.extend({ retry: false });
    const endings = await finish([client.get('/'), client.get('/', { retry: {} })]);
    expect(endings.map(({ error }) => error.attempts.length)).toEqual([1, 2]);
  });
});

describe('a wait that is too long', () => {
  it.each([
    [3600, 'retry-after', 'more than retry.maxRetryAfter'],
    [45, 'deadline', 'timeout.total leaves no time'],
  ])('Retry-After %i fails at once with the real error', async (seconds, stopReason, advice) => {
    const { error, at } = await finish(simulate([asksToWait(seconds)]).client.get('/'));
    expect(error).toMatchObject({ status: 429, stopReason, retryAfter: seconds * 1000 });
    expect(error.message).toContain(advice);
    expect(at).toBe(1);
  });

  it('drops the jitter rather than the retry when only the bare wait fits', async () => {
    const { client, sentAt } = simulate([asksToWait(10, 503), 200], { timeout: 10_005 });
    expect((await finish(client.get('/'))).response.status).toBe(200);
    expect(sentAt()).toEqual([0, 10_001]);
  });
});

describe('timeouts', () => {
  it('gives each attempt a fresh timer, and the call only one', async () => {
    const { client, sentAt } = simulate(['stall'], { retry: steady(100) });
    const { error, at } = await finish(client.get('/'));
    expect(sentAt()).toEqual([0, 10_100, 20_200]);
    expect(at).toBe(30_000);
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error).toMatchObject({ code: 'DEADLINE_EXCEEDED', stopReason: 'deadline' });
  });

  it('says what happened to a write, and what to set', async () => {
    const { error } = await finish(simulate(['stall']).client.post('/orders'));
    expect(error.message).toBe(
      'POST http://api.test/orders timed out after 10 s. Not retried: the server may have acted on it. Set idempotencyKey or idempotent if repeating is safe.',
    );
  });

  it('cancels no other call', async () => {
    const { client } = simulate(['stall', { delay: 500 }]);
    const [first, second] = await finish([client.post('/', { timeout: 100 }), client.post('/')]);
    expect([first.error.name, second.response.status]).toEqual(['TimeoutError', 200]);
  });

  const stuck = {
    'a policy': [[500], { retry: never }],
    beforeAttempt: [[200], { beforeAttempt: never }],
    'a token': [[200], { auth: { bearer: never } }],
    'a token refresh': [[401], { auth: { bearer: ({ refresh }) => (refresh ? never() : 'old') } }],
    'a body function': [[200], { body: never }],
    'a schema': [[200], { schema: { '~standard': { validate: never } } }],
    'a cookie jar': [[200], { cookieJar: { getCookieString: never, setCookie: never } }],
    'a body': [['stall-body'], {}],
  };

  it.each(Object.entries(stuck))('ends by the deadline while waiting for %s', async (_name, [steps, options]) => {
    const { error, at } = await finish(simulate(steps).client.put('/', { timeout: '2s', ...options }));
    expect([error.stopReason, at]).toEqual(['deadline', 2000]);
  });

  it.each([...Object.entries(stuck), ['a backoff', [[500], { retry: steady(5000) }]]])(
    'ends at once on abort while waiting for %s',
    async (_name, [steps, options]) => {
      const controller = new AbortController();
      const reason = new Error('enough');
      const { client } = simulate(steps);
      setTimeout(() => controller.abort(reason), 700);
      const { error, at } = await finish(client.put('/', { signal: controller.signal, ...options }));
      expect(error).toBeInstanceOf(AbortError);
      expect([error.cause, error.stopReason, at, performance.now()]).toEqual([reason, 'aborted', 700, 700]);
    },
  );
});

describe('abort', () => {
  it('sends nothing on a signal that is already aborted', async () => {
    const { client, requests } = simulate([200]);
    expect((await finish(client.post('/', { signal: AbortSignal.abort() }))).error.effect).toBe('none');
    expect(requests).toEqual([]);
  });

  it.each([
    ['stall', 'unknown'],
    ['stall-body', 'applied'],
  ])('during a %s reports effect %s', async (step, effect) => {
    const controller = new AbortController();
    const { client } = simulate([step], { signal: controller.signal });
    setTimeout(() => controller.abort(), 10);
    expect((await finish(client.post('/', { signal: new AbortController().signal }))).error.effect).toBe(effect);
  });

  it('does not throw away a success that it follows closely', async () => {
    const controller = new AbortController();
    const { client } = simulate([201], { classify: () => controller.abort() });
    expect((await finish(client.post('/', { signal: controller.signal }))).response.status).toBe(201);
  });

  it('puts one listener on a signal that a thousand calls share, and leaves none', async () => {
    const { signal } = new AbortController();
    const { client } = simulate([200]);
    const calls = times(1001, () => client.get('/', { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await advance(1);
    await Promise.all(calls);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    expect(vi.getTimerCount()).toBe(0);
  });
});
