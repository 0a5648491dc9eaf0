import Keyv from 'keyv';
import { CookieJar } from 'tough-cookie';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as z from 'zod';
import { MemoryStore } from '#src/client/cache/storage/memory-store.js';
import { failure, scene, times } from '../../support/servers.js';
import { advance, finish, later, simulate } from '../../support/simulation.js';

const hour = 3_600_000;
const cached = (steps, cache = {}, options = {}) => scene(steps, { cache: { ttl: '1h', ...cache }, ...options });
const counting = (headers?) => (_request, index) => ({ body: { index }, headers });

function passTime(milliseconds) {
  const then = Date.now() + milliseconds;
  const clock = vi.spyOn(Date, 'now').mockReturnValue(then);
  onTestFinished(() => clock.mockRestore());
}

it.each([
  [{ etag: '"1"' }, { 'if-none-match': '"1"' }],
  [{ 'last-modified': 'Thu, 01 Jan 2015 00:00:00 GMT' }, { 'if-modified-since': 'Thu, 01 Jan 2015 00:00:00 GMT' }],
])('serves a fresh reply locally, and revalidates an expired one by %j', async (headers, condition) => {
  const { client, requests } = await cached([{ body: { a: 1 }, headers }, 304], { store: new Keyv() });
  const get = () => client.get('/', { schema: z.object({ a: z.number() }) });
  const responses = [await get(), await get()];
  passTime(hour);
  responses.push(await get(), await get());
  expect(responses.map(({ cache }) => cache)).toEqual(['miss', 'hit', 'revalidated', 'hit']);
  expect(responses).toMatchObject(times(4, () => ({ status: 200, body: { a: 1 } })));
  expect(requests).toMatchObject([{}, { headers: condition }]);
});

it('gives each call a body of its own, read by its own options', async () => {
  const { client } = await cached([{ body: [1] }]);
  (await client.get('/')).body.push(2);
  (await client.get('/', { responseType: 'bytes' })).body.fill(0);
  expect(await client.get('/')).toMatchObject({ body: [1], cache: 'hit' });
});

describe('concurrent misses', () => {
  it('share one request', async () => {
    const { client, requests } = await cached([{ body: 'a', delay: 20 }]);
    expect((await Promise.all(times(20, () => client.get('/')))).every(({ body }) => body === 'a')).toBe(true);
    expect(requests).toHaveLength(1);
  });

  it('share its failure', async () => {
    const { client, requests } = await cached([500]);
    expect(await Promise.all(times(5, () => failure(client.get('/'))))).toMatchObject(
      times(5, () => ({ status: 500 })),
    );
    expect(requests).toHaveLength(4);
  });

  it("do not share a failure that the first caller's own options caused", async () => {
    const { client } = await cached([503, { body: 'a' }]);
    expect(await Promise.all([failure(client.get('/', { retry: false })), client.get('/')])).toMatchObject([
      { status: 503 },
      { body: 'a' },
    ]);
  });

  it('go on together, not one by one, after a reply that cannot be used', async () => {
    const { client, sentAt } = simulate([{ body: 1, delay: 100 }], { cache: { ttl: '1h' }, schema: z.string() });
    await finish(times(3, () => client.get('/')));
    expect(sentAt()).toEqual([0, 100, 100]);
  });

  it("do not share the first caller's abort", async () => {
    const { client, requests } = simulate(['stall', { body: 'a' }], { cache: { ttl: '1h' } });
    const controller = new AbortController();
    const calls = [failure(client.get('/', { signal: controller.signal })), client.get('/'), client.get('/')];
    await advance(10);
    controller.abort();
    await finish(calls);
    expect(await Promise.all(calls)).toMatchObject([{ name: 'AbortError' }, { body: 'a' }, { body: 'a' }]);
    expect(requests).toHaveLength(2);
  });
});

describe('when the server fails', () => {
  it.each([
    [503, {}, 'stale'],
    ['reset', {}, 'stale'],
    [429, { staleIfError: '2h' }, 'stale'],
    [503, { staleIfError: '30m' }, undefined],
    [503, { staleIfError: false }, undefined],
    [404, {}, undefined],
  ])('with %s and %j the result is %s', async (step, cache, expected) => {
    const { client } = await cached([{ body: 'good' }, step], cache);
    await client.get('/');
    passTime(2 * hour);
    expect(await client.get('/').catch((error) => error)).toMatchObject(
      expected ? { cache: 'stale', body: 'good' } : { status: step },
    );
  });

  it('by hanging, the last good reply comes at the deadline, to those who wait on the same request too', async () => {
    const { client } = simulate([{ body: 'good' }, 'stall'], { cache: { ttl: 0 } });
    await finish(client.get('/'));
    const endings = await finish([client.get('/', { timeout: 5000 }), client.get('/', { timeout: 1000 })]);
    expect(endings).toMatchObject([5001, 1001].map((at) => ({ at, response: { cache: 'stale', body: 'good' } })));
  });

  it('what it had refused before does not come back', async () => {
    const { client } = await cached([{ body: 'good' }, 403, 503], { ttl: 0 });
    await client.get('/');
    expect([(await failure(client.get('/'))).status, (await failure(client.get('/'))).status]).toEqual([403, 503]);
  });

  it('a reply that fails the schema does not replace the last good one', async () => {
    const { client } = await cached(
      [{ body: [1] }, { body: 'maintenance' }, 503],
      { ttl: 0 },
      { schema: z.array(z.number()) },
    );
    await client.get('/');
    await failure(client.get('/'));
    expect((await client.get('/')).body).toEqual([1]);
  });
});

it.each([{ 'cache-control': 'private, No-Store' }, { vary: '*' }])('stores nothing given %j', async (headers) => {
  const store = new Map();
  const { client, requests } = await cached(counting(headers), { store });
  await Promise.all([client.get('/'), client.get('/')]);
  expect([requests.length, store.size]).toEqual([2, 0]);
});

it('ignores tracing headers unless Vary names them', async () => {
  const { client } = await cached(({ url }) => ({ headers: url === '/varies' ? { vary: 'X-Request-Id' } : {} }));
  const get = async (path, id) => (await client.get(path, { headers: { 'x-request-id': id } })).cache;
  expect([await get('/', 1), await get('/', 2), await get('/varies', 1), await get('/varies', 2)]).toEqual([
    'miss',
    'hit',
    'miss',
    'miss',
  ]);
});

it("serves no entry that the call's own limits would have refused", async () => {
  const { client } = await cached(({ url }) =>
    url === '/' ? { status: 302, headers: { location: '/b' } } : { body: 'long' },
  );
  await client.get('/');
  expect((await client.get('/', { maxRedirects: 0 })).status).toBe(302);
  expect((await failure(client.get('/', { maxResponseBytes: 3 }))).code).toBe('RESPONSE_TOO_LARGE');
});

it('passes writes and no-store requests by, and asks the server on no-cache', async () => {
  const { client } = await cached(counting());
  await client.get('/');
  const others = [
    await client.post('/'),
    await client.get('/', { headers: { 'cache-control': 'no-store' } }),
    await client.get('/', { headers: { 'cache-control': 'no-cache' } }),
  ];
  expect(others.map(({ cache, body }) => [cache, body.index])).toEqual([
    [undefined, 1],
    [undefined, 2],
    ['miss', 3],
  ]);
});

it.each([
  ['auth', (who) => ({ auth: { bearer: who } })],
  ['a bearer function', (who) => ({ auth: { bearer: () => who } })],
  ['a header', (who) => ({ headers: { 'x-api-key': who } })],
  ['the query', (who) => ({ query: { key: who } })],
  ['cookies', (who) => ({ cookies: { id: who } })],
  ['beforeAttempt', (who) => ({ beforeAttempt: ({ headers }) => (headers.key = who) })],
  [
    'a jar',
    (who, url) => {
      const cookieJar = new CookieJar();
      cookieJar.setCookieSync(`id=${who}`, url);
      return { cookieJar };
    },
  ],
])("never gives one credential's reply to another, nor stores it, when set by %s", async (_name, as) => {
  const store = new Map();
  const { client, server } = await cached(counting({ 'set-cookie': 'session=MARKER; Path=/elsewhere' }), { store });
  const get = async (who) => (await client.get('/', as(who, server.url))).body.index;
  const [first, second] = await Promise.all([get('MARKER-a'), get('MARKER-b')]);
  expect(first).not.toBe(second);
  expect([await get('MARKER-a'), await get('MARKER-b')]).toEqual([first, second]);
  expect(JSON.stringify([...store])).not.toContain('MARKER');
});

it('stores a reply under the credential that fetched it, when that changes mid-call', async () => {
  const tokens = ['a', 'b', 'a', 'a'];
  const { client } = await cached(
    ({ headers }) => ({ body: headers.authorization }),
    {},
    { auth: { bearer: () => tokens.shift() } },
  );
  expect([(await client.get('/')).body, (await client.get('/')).body]).toEqual(['Bearer b', 'Bearer a']);
});

it.each([
  ['throws', () => Promise.reject(new Error('redis://u:MARKER@x'))],
  ['hangs', () => new Promise(() => {})],
])('goes on without a store that %s, and says so once', async (_name, broken) => {
  const { client, events } = simulate([{ body: 'a' }], {
    cache: { ttl: '1h', store: { get: broken, set: broken, delete: broken } },
  });
  expect((await finish(client.get('/'))).response).toMatchObject({ body: 'a', cache: 'miss' });
  expect(events.filter(({ type }) => type === 'store')).toMatchObject([{ state: 'down' }]);
  expect(JSON.stringify(events)).not.toContain('MARKER');
});

it.each([0, 50, 200])("gives a call a slow store's entry, %i ms after a hasty call has asked for it", async (gap) => {
  const kept = new Map();
  const store = {
    get: (key) => later(400, () => kept.get(key)),
    set: (key, value) => kept.set(key, value),
    delete: (key) => kept.delete(key),
  };
  const { client, events } = simulate([{ body: 'a' }, 'refuse'], { cache: { ttl: '1h', store } });
  await finish(client.get('/'));
  const [, usual] = await finish([client.get('/', { timeout: 500 }), later(gap, () => client.get('/'))]);
  expect(usual.response).toMatchObject({ body: 'a', cache: 'hit' });
  expect(events.filter(({ type }) => type === 'store')).toEqual([]);
});

it('opens an entry of format version 1 under its key, and takes a damaged one for a miss', async () => {
  const key = 'got-through:cache:v1:4009d0654e5d1b8a9b4d35274019f83f64edc5c6cd80092a30a6f74927692260';
  const entry = {
    version: 1,
    storedAt: Date.UTC(2026, 0, 1),
    headers: { 'content-type': 'application/json' },
    body: 'WzFd',
    vary: '4f53cda18c2baa0c0354bb5f9a3ecbe5ed12ab4d8e11ba873c2f11161202b945',
  };
  const store = new Map([[key, entry]]);
  const { client } = simulate([{ body: [2] }], { cache: { ttl: '1h', store }, auth: { bearer: 't' } });
  expect((await finish(client.get('/feed?a=1'))).response).toMatchObject({ body: [1], cache: 'hit' });
  store.set(key, { ...entry, body: 7 });
  expect((await finish(client.get('/feed?a=1'))).response).toMatchObject({ body: [2], cache: 'miss' });
});

it('bounds its memory by count and by size, dropping what was used longest ago', () => {
  const store = new MemoryStore();
  times(1001, (index) => [store.set(`${index}`, { body: '' }), store.get('0')]);
  expect([store.get('0'), store.get('1')]).toEqual([{ body: '' }, undefined]);
  for (const key of ['a', 'b']) store.set(key, { body: 'x'.repeat(40_000_000) });
  expect([store.get('a'), store.get('b').body.length]).toEqual([undefined, 40_000_000]);
});

it('counts headers towards the size of the memory store', () => {
  const store = new MemoryStore();
  const headers = { 'x-large': 'a'.repeat(250_000) };
  for (let key = 0; key < 300; key++) store.set(String(key), { version: 2, body: '', headers });
  expect([store.get('0'), store.get('299')]).toEqual([undefined, expect.anything()]);
});
