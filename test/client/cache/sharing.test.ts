import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { times } from '../../support/servers.js';
import { advance, asksToWait, ending, finish, later, simulate } from '../../support/simulation.js';

const cache = { ttl: '1h' };
const abortAfter = (delay) => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), delay);
  return controller.signal;
};

describe('a shared request', () => {
  it.each([0, '1h'])('that hangs fails no later call, with a ttl of %s', async (ttl) => {
    const { client, requests } = simulate(['stall', { body: 1, delay: 150 }], { cache: { ttl }, timeout: 1000 });
    const endings = await finish(times(250, (index) => later(index * 20, () => client.get('/'))));
    expect(endings.filter(({ response }) => response)).toHaveLength(250);
    expect(requests[0].cancelled).toBe(true);
  });

  it('that hangs does not hold calls with a shorter deadline than its own', async () => {
    const { client } = simulate(['stall', { body: 1, delay: 150 }], { cache });
    const [, short] = await finish([client.get('/'), later(2000, () => client.get('/', { timeout: 1000 }))]);
    expect(short.response.body).toBe(1);
    expect(short.at).toBeLessThan(2200);
  });

  it('that is only slow still serves those who began another', async () => {
    const { client, requests } = simulate([{ body: 1, delay: 700 }], { cache, timeout: 1000 });
    const endings = await finish(times(20, () => client.get('/')));
    expect(endings).toMatchObject(times(20, () => ({ at: 700, response: { body: 1 } })));
    expect(requests).toHaveLength(2);
  });

  it.each([
    ['deadline', () => ({ timeout: 100 }), 'DEADLINE_EXCEEDED'],
    ['abort', () => ({ signal: abortAfter(100) }), 'ABORTED'],
  ])("outlives the first call's %s", async (_name, options, code) => {
    const { client, requests, events } = simulate([{ body: 1, delay: 300 }], { cache });
    expect(await finish([client.get('/', options()), client.get('/')])).toMatchObject([
      { at: 100, error: { code, attempts: [{ code, duration: 100 }] } },
      { at: 300, response: { body: 1, cache: 'hit', attempts: [] } },
    ]);
    expect(requests).toHaveLength(1);
    expect(events.map(({ type, callId }) => [type, callId - events[0].callId === 0])).toEqual([
      ['attempt', true],
      ['failure', true],
      ['success', false],
    ]);
  });

  it('is cancelled when nobody waits, and the client then closes', async () => {
    const { client, requests } = simulate(['stall'], { cache });
    for (const delay of [100, 200]) void ending(client.get('/', { signal: abortAfter(delay) }));
    const closed = ending(client.close());
    await advance(199);
    expect(requests[0].cancelled).toBeUndefined();
    await advance(2);
    expect([requests[0].cancelled, (await closed).at < 202]).toEqual([true, true]);
  });

  it('is retried in the name and context of a call that still waits, and no earlier than the server asked', async () => {
    const context = new AsyncLocalStorage();
    const seen = [];
    const onEvent = ({ type }) => type === 'attempt' && seen.push(context.getStore());
    const { client, sentAt } = simulate([asksToWait(2, 503), { body: 1 }], { cache, onEvent });
    const endings = await finish([
      context.run('first', () => client.get('/', { signal: abortAfter(100) })),
      context.run('second', () => client.get('/')),
    ]);
    expect(endings).toMatchObject([{ at: 100 }, { response: { cache: 'miss', attempts: [{ status: 200 }] } }]);
    expect([seen, sentAt()]).toEqual([
      ['first', 'second'],
      [0, 2001],
    ]);
  });

  it.each([
    ['on the wire', ['stall'], {}],
    ['between retries', [asksToWait(0.2, 503)], { retry: { attempts: 50 }, breaker: false, budget: false }],
  ])(
    'held %s lets each of many calls end by its deadline, at the cost of few requests',
    async (_name, steps, options) => {
      const { client, requests } = simulate(steps, { cache, ...options });
      const endings = await finish(times(200, (index) => client.get('/', { timeout: 1000 + 15 * index })));
      expect(endings.filter(({ error, at }, index) => !error || at > 1000 + 15 * index)).toEqual([]);
      expect(requests.length).toBeLessThan(25);
    },
  );
});

describe('a store', () => {
  const never = () => new Promise(() => {});
  const nothing = async () => undefined;

  it.each([100, 1000, 30_000])('that never answers leaves a call most of its %i ms', async (total) => {
    for (const get of [never, nothing]) {
      const { client, events } = simulate([{ body: 1, delay: total * 0.7 }], {
        cache: { ttl: 0, store: { get, set: never, delete: never } },
        timeout: { total, attempt: total },
      });
      for (const verb of ['get', 'put', 'get']) {
        const startedAt = performance.now();
        const { response, at } = await finish(client[verb]('/'));
        expect([response.body, response.cache, at - startedAt < total]).toEqual([
          1,
          verb === 'get' ? 'miss' : undefined,
          true,
        ]);
      }
      expect(events.filter(({ type }) => type === 'store')).toMatchObject([{ state: 'down' }]);
    }
  });

  it('that hangs is hardly waited for again, and serves nothing that was written to meanwhile', async () => {
    const map = new Map();
    let hangs = false;
    const use = (name) => (key, value) => (hangs ? never() : Promise.resolve(map[name](key, value)));
    const { client, events } = simulate((_request, index) => ({ body: index }), {
      cache: { ...cache, store: { get: use('get'), set: use('set'), delete: use('delete') } },
    });
    await finish(client.get('/'));
    hangs = true;
    await finish(client.get('/other'));
    const startedAt = performance.now();
    expect((await finish(client.put('/'))).at - startedAt).toBeLessThan(50);
    hangs = false;
    expect((await finish(client.get('/'))).response).toMatchObject({ body: 3, cache: 'miss' });
    expect((await finish(client.get('/'))).response).toMatchObject({ body: 3, cache: 'hit' });
    expect(events.filter(({ type }) => type === 'store').map(({ state }) => state)).toEqual(['down', 'up']);
  });
});

it("tells a call that only followed what is left of the server's wait", async () => {
  const { client } = simulate([{ status: 503, headers: { 'retry-after': '3' } }, 200], { cache: { ttl: '1h' } });
  const [, follower] = await finish([client.get('/'), client.get('/', { timeout: 1001 })]);
  expect(follower.error).toMatchObject({ name: 'TimeoutError', retryAfter: 2000 });
});
