import { readFileSync } from 'node:fs';
import { CookieJar } from 'tough-cookie';
import { describe, expect, it } from 'vitest';
import { failure, scene, serve, times } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

const cache = { ttl: '1h' };
const token = { auth: { bearer: 't' } };

it('keeps a reply from another origin for the token that led there', async () => {
  const files = await serve([{ body: 'private' }]);
  const { client } = await scene(
    ({ headers }) => (headers.authorization ? { status: 302, headers: { location: `${files.url}/?s=1` } } : 401),
    { cache },
  );
  await client.get('/', token);
  expect((await failure(client.get('/'))).status).toBe(401);
  expect(await client.get('/', token)).toMatchObject({ cache: 'hit', body: 'private' });
});

it("gives nobody else the session that a redirect to the same URL put in one caller's jar", async () => {
  const { client } = await scene(
    ({ headers }, index) =>
      headers.cookie
        ? { body: headers.cookie }
        : { status: 302, headers: { location: '/', 'set-cookie': `id=${index}` } },
    { cache },
  );
  const get = async () => (await client.get('/', { cookieJar: new CookieJar() })).body;
  expect(new Set([...(await Promise.all([get(), get()])), await get()]).size).toBe(3);
});

describe('a body that was left in its coding', () => {
  const packed = { headers: { 'accept-encoding': 'lz4' }, responseType: 'bytes' };
  const server =
    (status) =>
    ({ headers }) =>
      headers['accept-encoding'] === 'lz4'
        ? { status, body: 'packed', headers: { 'content-encoding': 'lz4' } }
        : { status, body: 'plain' };

  it('is served only to calls that ask for it in the same way', async () => {
    const { client } = await scene(server(200), { cache });
    await client.get('/', packed);
    expect((await client.get('/', packed)).cache).toBe('hit');
    expect((await failure(client.get('/', { ...packed, responseType: 'text' }))).code).toBe('INVALID_BODY');
    expect(String((await client.get('/', { responseType: 'bytes' })).body)).toBe('plain');
  });

  it.each([200, 404])('is not shared with a concurrent call, in a %i', async (status) => {
    const { client } = await scene(server(status), { cache, throwHttpErrors: false });
    const replies = await Promise.all([client.get('/', packed), client.get('/')]);
    expect(replies.map(({ body }) => String(body))).toEqual(['packed', 'plain']);
  });
});

it('shares no failure that another token met', async () => {
  const tokens = ['a', 'a', 'b', 'a'];
  const { client } = simulate(({ headers }) => ({ status: 403, body: headers.authorization }), {
    cache,
    auth: { bearer: () => tokens.shift() },
  });
  const endings = await finish([client.get('/'), client.get('/')]);
  expect(endings.map(({ error }) => error.response.body)).toEqual(['Bearer b', 'Bearer a']);
});

it('gives each call its own copy of a shared failure, read by its own options', async () => {
  const { client, requests } = simulate([{ status: 404, body: [1], headers: { 'set-cookie': ['a=1'] } }], { cache });
  const spoil = (error) => {
    error.response.body.fill(0);
    error.response.headers.spoilt = error.attempts[0].status = 'yes';
  };
  const [, , { error }] = await finish([
    client.get('/', { responseType: 'bytes' }).catch(spoil),
    client.get('/', { responseType: 'bytes' }).catch(spoil),
    client.get('/'),
  ]);
  expect(error).toMatchObject({ status: 404, attempts: [{ status: 404 }], response: { body: [1] } });
  expect([error.response.headers, requests.length]).toEqual([{ 'content-type': 'application/json' }, 1]);
});

describe('tracing', () => {
  it.each([
    'b3',
    'x-b3-traceid',
    'x-b3-spanid',
    'uber-trace-id',
    'uberctx-a',
    'x-amzn-trace-id',
    'x-datadog-parent-id',
    'x-cloud-trace-context',
    'ot-tracer-spanid',
    'ot-baggage-a',
    'x-instana-t',
  ])('by %s leaves the key alone', async (name) => {
    const { client } = simulate([{ body: 1 }], { cache });
    await finish(client.get('/', { headers: { [name]: 'a' } }));
    expect((await finish(client.get('/', { headers: { [name]: 'b' } }))).response.cache).toBe('hit');
  });

  it('by a propagator of any name leaves the key alone', async () => {
    const startAttempt = (_number, headers) => void (headers['x-own-trace'] = String(Math.random()));
    const telemetry = { name: 'own', onEvent() {}, startCall: () => ({ startAttempt, onEvent() {} }) };
    const { client, requests } = simulate([{ body: 1 }], { cache, telemetry });
    await finish(client.get('/'));
    expect((await finish(client.get('/'))).response.cache).toBe('hit');
    expect(requests[0].headers).toHaveProperty('x-own-trace');
  });
});

describe('entries that the first release wrote', () => {
  // It fetched each path with a token, and /plain without one too. /away and /back led through another origin.
  const sample = () =>
    new Map(Object.entries(JSON.parse(readFileSync(new URL('format-1.json', import.meta.url), 'utf8'))));

  it.each([
    ['/plain', {}],
    ['/plain', token],
    ['/moved', token],
  ])('open: %s with %j', async (path, options) => {
    const { client } = simulate([500], { cache: { ...cache, store: sample() } });
    expect((await finish(client.get(path, options))).response).toMatchObject({ body: 'stored', cache: 'hit' });
  });

  it.each(['/away', '/back'])('are never served if a redirect dropped the token: %s', async (path) => {
    for (const [ttl, status] of [
      ['1h', 401],
      [0, 503],
      [0, 304],
    ]) {
      const { client, requests } = simulate([status], { cache: { ttl, store: sample() }, throwHttpErrors: false });
      expect((await finish(client.get(path))).response).toMatchObject({ status, body: undefined });
      expect(requests[0].headers).not.toHaveProperty('if-none-match');
    }
  });

  it.each([
    ['gzip', 'stored'],
    ['identity, UTF-8', 'stored'],
    ['gzip, br', 'fetched'],
    ['gzip,aws-chunked', 'fetched'],
    ['lz4', 'fetched'],
  ])('are served only if their coding was undone: %s', async (coding, body) => {
    const store = sample();
    for (const entry of store.values()) entry.headers['content-encoding'] = coding;
    const { client } = simulate([{ body: 'fetched' }], { cache: { ...cache, store } });
    expect((await finish(client.get('/plain'))).response.body).toBe(body);
  });

  it('are replaced under the same key by entries that are served', async () => {
    const store = sample();
    const { client } = simulate([{ status: 302, headers: { location: 'http://files.test/' } }, { body: 'public' }], {
      cache: { ...cache, store },
    });
    await finish(client.get('/away'));
    expect((await finish(client.get('/away'))).response).toMatchObject({ body: 'public', cache: 'hit' });
    expect([...store.values()].map(({ version }) => version).sort()).toEqual([...times(4, () => 1), 2]);
  });

  it('are evicted by a write', async () => {
    const { client } = simulate([{ body: 'new' }], { cache: { ...cache, store: sample() } });
    await finish(client.put('/plain'));
    expect((await finish(client.get('/plain', token))).response.body).toBe('new');
  });
});

it('opens an entry of format version 2, and the mark of a write', async () => {
  const store = new Map(Object.entries(JSON.parse(readFileSync(new URL('format-2.json', import.meta.url), 'utf8'))));
  const { client } = simulate([{ body: 'new' }], { cache: { ...cache, store } });
  const endings = await finish([client.get('/plain'), client.get('/plain', token)]);
  expect(endings.map(({ response }) => response.body)).toEqual(['stored', 'new']);
});
