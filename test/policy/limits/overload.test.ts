import { describe, expect, it, vi } from 'vitest';
import { ThrottledError } from '#src/index.js';
import { times } from '../../support/servers.js';
import { advance, asksToWait, ending, finish, later, simulate, steady } from '../../support/simulation.js';

const statsOf = (client) => client.stats()['http://api.test'];

/** A server that takes `limit` requests in each second. */
function quotaOf(limit) {
  const used = new Map();
  return ({ at }) => {
    const second = Math.floor(at / 1000);
    return used.set(second, (used.get(second) ?? 0) + 1).get(second) <= limit ? 200 : asksToWait(1);
  };
}

describe('budget', () => {
  it('stops retries in an outage, and the error is still the real one', async () => {
    const { client, requests } = simulate([500], { breaker: false });
    const endings = await finish(times(1000, (index) => later(index * 3, () => client.get('/'))));
    expect(requests).toHaveLength(1100);
    expect(endings.at(-1).error).toMatchObject({ status: 500, stopReason: 'budget' });
  });

  it('is refilled by successes, and a retry that succeeds is free', async () => {
    const { client } = simulate([500, 500, 200], { budget: { capacity: 5, ratio: 0.1 } });
    await finish(client.get('/'));
    expect(statsOf(client).tokens).toBe(4.1);
    await finish(times(50, () => client.get('/')));
    expect(statsOf(client).tokens).toBe(5);
  });

  it('charges nothing after a 429, and binds a policy otherwise', async () => {
    const { client } = simulate([429, 429, 404], { budget: { capacity: 0 }, retry: () => ({ retry: true }) });
    expect((await finish(client.get('/'))).error).toMatchObject({ stopReason: 'budget', attempts: { length: 3 } });
  });
});

describe('pause', () => {
  it('holds the whole scope, then lets calls out 1, 2, 4, …, using no attempt', async () => {
    const { client, sentAt, events } = simulate([asksToWait(2), { delay: 10 }], { retry: false });
    await finish(client.get('/'));
    const calls = times(15, () => client.get('/'));
    expect(statsOf(client)).toMatchObject({ pausedFor: 2000, queued: 15, inFlight: 0 });
    expect((await finish(calls)).every(({ response }) => response.attempts.length === 1)).toBe(true);
    expect(sentAt().slice(1)).toEqual([2001, 2011, 2011, ...times(4, () => 2021), ...times(8, () => 2031)]);
    expect(events.filter(({ type }) => type === 'pause')).toMatchObject([{ scope: 'http://api.test', wait: 2000 }]);
  });

  it('is not held up for long by a first call that hangs', async () => {
    const { client, sentAt } = simulate([asksToWait(1), 'stall', 200], { retry: false });
    await finish(client.get('/'));
    await finish(times(3, () => client.get('/')));
    expect(sentAt().slice(1)).toEqual([1001, 2001, 2001]);
  });

  it('does not overshoot a quota that an earlier ramp has found', async () => {
    const { client, requests } = simulate(quotaOf(50));
    await finish(times(300, () => client.get('/')));
    expect(requests.filter(({ at, reply }) => at > 2000 && reply.status === 429).length).toBeLessThanOrEqual(12);
  });

  it('ends its ramp once the scope has been quiet', async () => {
    const { client, sentAt } = simulate([asksToWait(1), 200], { retry: false });
    await finish(client.get('/'));
    await advance(5000);
    await finish(times(5, () => client.get('/')));
    expect(new Set(sentAt().slice(1))).toEqual(new Set([5001]));
  });

  it.each([
    ['a slot', { concurrency: { limit: 1 } }],
    ['a permit', { rateLimit: { limit: 1, per: 100 } }],
    ['a token', { beforeAttempt: ({ url }) => (url.endsWith('/slow') ? later(50, () => {}) : undefined) }],
  ])('also holds a call that was already waiting for %s', async (_name, options) => {
    const { client, sentAt } = simulate([asksToWait(2), 200], options);
    const endings = await finish([client.get('/'), client.get('/slow')]);
    expect(endings.map(({ response }) => response.status)).toEqual([200, 200]);
    expect(Math.min(...sentAt().slice(1))).toBeGreaterThanOrEqual(2001);
  });

  it.each([
    ['a 429', { ...asksToWait(2), fault: 'stall-body' }, (client) => client.get('/')],
    ['a stream', { headers: { ratelimit: 'a;r=0;t=2' }, fault: 'stall-body' }, (client) => client.stream('/')],
  ])('begins at the headers of %s, however slow its body', async (_name, step, call) => {
    const { client, sentAt } = simulate([step, 200], { retry: false });
    await finish([call(client), later(100, () => client.get('/'))]);
    expect(sentAt()).toEqual([0, 2001]);
  });

  it('begins on a success that says the quota is spent', async () => {
    const { client, sentAt } = simulate([{ headers: { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '3' } }, 200]);
    await finish(client.get('/').then(() => client.get('/')));
    expect(sentAt()).toEqual([0, 3001]);
  });

  it('fails at once a call that it would hold past its deadline, and lasts no longer than max', async () => {
    const { client, requests } = simulate([asksToWait(3600)]);
    await finish(client.get('/'));
    const { error, at } = await finish(client.post('/'));
    expect(error).toBeInstanceOf(ThrottledError);
    expect(error).toMatchObject({ code: 'PAUSED', effect: 'none', stopReason: 'throttled', retryAfter: 3_600_000 });
    expect([at, requests.length]).toEqual([1, 1]);
    await advance(20_000);
    expect((await finish(client.post('/'))).error.retryAfter).toBe(3_580_000);
    expect(statsOf(client).pausedFor).toBe(40_000);
  });

  it('fails waiting calls as soon as it grows past their deadline', async () => {
    const { client } = simulate([asksToWait(1), { ...asksToWait(50), delay: 500 }], { retry: false });
    const endings = await finish([client.get('/'), client.get('/'), later(10, () => client.get('/'))]);
    expect(endings[2]).toMatchObject({ at: 500, error: { code: 'PAUSED' } });
  });

  it('leaves other scopes alone', async () => {
    const { client, sentAt } = simulate([asksToWait(9), 200], { retry: false, scope: ({ headers }) => headers.tenant });
    await finish(client.get('/', { headers: { tenant: 'a' } }));
    await finish(client.get('/', { headers: { tenant: 'b' } }));
    expect(sentAt()).toEqual([0, 1]);
  });

  it.each([1, 2, 3, 4, 5, 6, 7, 8])('gets 300 calls through a quota of 50 a second (seed %i)', async (seed) => {
    const { client, requests } = simulate(quotaOf(50), {}, seed);
    expect((await finish(times(300, () => client.get('/')))).filter(({ error }) => error)).toEqual([]);
    expect(requests.length - 300).toBeLessThanOrEqual(400);
  });
});

describe('rateLimit', () => {
  it('lets no span hold more than the limit, first come first served', async () => {
    const { client, requests, sentAt } = simulate([200], { rateLimit: { limit: 2, per: '1s' } });
    await finish([0, 900, 950, 960, 970].map((at, index) => later(at, () => client.get(`/${index}`))));
    expect(sentAt()).toEqual([0, 900, 1000, 1900, 2000]);
    expect(requests.map(({ path }) => path)).toEqual(['/0', '/1', '/2', '/3', '/4']);
  });

  it('holds for attempts that were delayed further in', async () => {
    const { client, sentAt } = simulate([{ delay: 5000 }, 200], {
      rateLimit: { limit: 2, per: '1s' },
      concurrency: { limit: 1 },
    });
    await finish(times(6, () => client.get('/')));
    expect(sentAt()).toEqual([0, 5000, 5001, 6000, 6001, 7000]);
  });

  it('counts retries', async () => {
    const { client, sentAt } = simulate([500, 200], { rateLimit: { limit: 1, per: '1s' }, retry: steady(10) });
    await finish(client.get('/'));
    expect(sentAt()).toEqual([0, 1000]);
  });

  it('fails at once the calls whose turn would come too late', async () => {
    const { client } = simulate([200], { rateLimit: { limit: 2, per: '1s' }, timeout: 2500 });
    const endings = await finish(times(8, () => client.get('/')));
    expect(endings.slice(0, 6).every(({ response }) => response)).toBe(true);
    expect(endings.slice(6)).toMatchObject(
      times(2, () => ({ at: 0, error: { code: 'RATE_LIMITED', retryAfter: 3000 } })),
    );
  });

  it("gives an aborted call's turn to the next", async () => {
    const controller = new AbortController();
    const { client, sentAt } = simulate([200], { rateLimit: { limit: 1, per: '1s' } });
    setTimeout(() => controller.abort(), 10);
    await finish([client.get('/'), client.get('/', { signal: controller.signal }), client.get('/')]);
    expect(sentAt()).toEqual([0, 1000]);
  });
});

describe('concurrency', () => {
  it('limits attempts in flight, and refuses at once when the queue is full', async () => {
    const { client, sentAt } = simulate([{ delay: 10 }], { concurrency: { limit: 2, queue: 3 } });
    const calls = times(6, () => client.get('/'));
    expect(statsOf(client)).toMatchObject({ inFlight: 2, queued: 3 });
    expect((await finish(calls))[5]).toMatchObject({ at: 0, error: { name: 'ThrottledError', code: 'QUEUE_FULL' } });
    expect(sentAt()).toEqual([0, 0, 10, 10, 20]);
  });

  it('holds no slot during backoff', async () => {
    const { client, sentAt } = simulate([500, 200], { concurrency: { limit: 1 }, retry: steady(1000) });
    await finish([client.get('/'), client.get('/')]);
    expect(sentAt()).toEqual([0, 1, 1001]);
  });

  it.each([
    ['a slot', { concurrency: { limit: 4 } }, 200],
    ['a slot at an uneven server', { concurrency: { limit: 4 } }, undefined],
    ['a permit', { rateLimit: { limit: 2, per: 100 } }, 200],
  ])('sends no call that waiting for %s has left too little time', async (_name, options, delay) => {
    const { client } = simulate(() => ({ delay: delay ?? 150 + Math.random() * 100 }), { ...options, timeout: '1s' });
    const endings = await finish(times(400, (index) => later(index * 25, () => client.post('/'))));
    const errors = endings.flatMap(({ error }) => error ?? []);
    expect(400 - errors.length).toBeGreaterThan(195);
    expect(errors.filter(({ effect, attempts }) => effect !== 'none' || attempts.length > 0)).toEqual([]);
  });

  it('does not retry a write into a deadline that would leave it in doubt', async () => {
    const { client, requests } = simulate([{ delay: 300 }, asksToWait(0.8)], { timeout: '1s', pause: false });
    await finish(client.post('/'));
    const { error } = await finish(client.post('/'));
    expect([error.status, error.effect, error.stopReason, requests.length]).toEqual([429, 'none', 'deadline', 2]);
  });

  it.each(['fetch', 'stream'])('takes the slot from a body of %s that nobody begins to read', async (verb) => {
    const { client, sentAt } = simulate(['stall-body', 200], { concurrency: { limit: 1 } });
    await finish([client[verb]('/'), later(5, () => client.get('/'))]);
    expect(sentAt()[1]).toBe(101);
  });

  it('leaves the slot with a body that is being read', async () => {
    const { client, sentAt } = simulate(['stall-body', 200], { concurrency: { limit: 1 }, retry: false });
    await finish([client.stream('/').then(({ body }) => body.resume()), later(5, () => client.get('/'))]);
    expect(sentAt()).toEqual([0, 10_001]);
  });

  it('ends a queued call at its deadline, unsent', async () => {
    const { client } = simulate([{ delay: 500 }], { concurrency: { limit: 1 } });
    const [, queued] = await finish([client.post('/'), client.post('/', { timeout: 100 })]);
    expect(queued).toMatchObject({ at: 100, error: { name: 'TimeoutError', effect: 'none', attempts: [] } });
  });
});

describe('hedge', () => {
  const hedge = { after: 30 };

  it('sends one copy of a slow call, takes the first success and cancels the other', async () => {
    const { client, requests, sentAt } = simulate([{ delay: 500 }, { delay: 5, body: 'copy' }], { hedge });
    expect(await finish(client.get('/'))).toMatchObject({ at: 35, response: { body: 'copy' } });
    expect(sentAt()).toEqual([0, 30]);
    expect(requests[0].cancelled).toBe(true);
    expect(statsOf(client)).toMatchObject({ tokens: 99.2, inFlight: 0 });
  });

  it.each([
    ['an unsafe call', {}, 'post'],
    ['with no token', { budget: { capacity: 0 } }, 'get'],
    ['past a full concurrency limit', { concurrency: { limit: 1 } }, 'get'],
    ['past a rate limit', { rateLimit: { limit: 1, per: 100 } }, 'get'],
  ])('never hedges %s', async (_name, options, verb) => {
    const { client, requests } = simulate([{ delay: 500 }], { hedge, ...options });
    expect((await finish(client[verb]('/'))).response.status).toBe(200);
    expect(requests).toHaveLength(1);
  });

  it.each([
    ['get', 31, 409],
    ['put', 500, 200],
  ])('takes the refusal of a copy as final only for a read: %s', async (verb, at, status) => {
    const { client } = simulate([{ delay: 500 }, 409], { hedge, throwHttpErrors: false });
    expect(await finish(client[verb]('/'))).toMatchObject({ at, response: { status } });
  });

  it('waits for the other copy when one fails', async () => {
    const { client } = simulate([{ delay: 100, body: 'first' }, 500], { hedge });
    expect(await finish(client.get('/'))).toMatchObject({ at: 100, response: { body: 'first' } });
  });

  it('keeps the longer Retry-After of the two, and hedges only once', async () => {
    const { client, sentAt } = simulate([{ status: 500, delay: 50 }, asksToWait(2, 503), { delay: 500 }], { hedge });
    await finish(client.get('/'));
    expect(sentAt()).toHaveLength(3);
    expect(sentAt()[2]).toBeGreaterThan(2031);
  });

  it('sends no copy once the headers of the first have named a wait', async () => {
    const { client, sentAt } = simulate([{ ...asksToWait(20, 503), fault: 'stall-body' }, 200], {
      hedge,
      timeout: '1m',
    });
    await finish(client.get('/'));
    expect(sentAt()[1]).toBeGreaterThan(20_000);
  });

  it('does not count time in a queue as slowness', async () => {
    const { client, requests } = simulate([{ delay: 20 }], { hedge, concurrency: { limit: 2 } });
    await finish(times(9, () => client.get('/')));
    expect(requests).toHaveLength(9);
  });
});

describe('bounds', () => {
  it('keeps a bounded number of scopes, and an open breaker among them', async () => {
    const options = {
      scope: ({ url }) => url,
      retry: false,
      onEvent() {},
      breaker: { consecutiveFailures: 1, openFor: '1h' },
    };
    const { client } = simulate(({ path }) => (path === '/down' ? 500 : 200), options);
    await finish(client.get('/down'));
    for (let batch = 0; batch < 100; batch++) await finish(times(50, (index) => client.get(`/${batch}/${index}`)));
    expect(Object.keys(client.stats()).length).toBeLessThan(2500);
    expect(client.stats()['http://api.test/down'].breaker).toBe('open');
  });

  it.each([
    ['a pause', {}, asksToWait(20)],
    ['a permit', { rateLimit: { limit: 1, per: 1 } }, 200],
    ['a slot', { concurrency: { limit: 1 } }, 200],
  ])('leaves no timer when calls that wait for %s are aborted', async (_name, options, step) => {
    const controller = new AbortController();
    const { client } = simulate([step], { retry: false, ...options });
    await finish(client.get('/'));
    const calls = times(2000, () => ending(client.get('/', { signal: controller.signal })));
    expect(statsOf(client).queued).toBeGreaterThan(1990);
    controller.abort();
    expect((await Promise.all(calls)).every(({ error }) => error.name === 'AbortError')).toBe(true);
    expect([vi.getTimerCount(), statsOf(client).queued]).toEqual([0, 0]);
  });
});
