import Keyv from 'keyv';
import { expect, it } from 'vitest';
import { MemoryStore } from '#src/client/cache/storage/memory-store.js';
import { markKeyOf } from '#src/client/cache/storage/marks.js';
import { clientWith, failure, scene, times } from '../../support/servers.js';
import { finish, later, simulate } from '../../support/simulation.js';

const cache = { ttl: '1h' };
const counting = (_request, index) => ({ body: { index } });
const statusOf = async (call) => (await finish(call)).response.cache;

it.each([
  ['put', (client) => client.put('/a')],
  ['post', (client) => client.post('/a')],
  ['delete', (client) => client.delete('/a')],
  ['an unknown method', (client) => client.request('/a', { method: 'MOVE' })],
  ['fetch', (client) => client.fetch('/a', { method: 'PATCH' })],
  ['an extended client', (client) => client.extend({ timeout: 50_000 }).put('/a')],
  ['an extended client with no cache', (client) => client.extend({ cache: false }).put('/a')],
  ['an extended client with its own', (client) => client.extend({ cache }).put('/a')],
])("a write by %s evicts every caller's reply of that URL, and no other", async (_name, write) => {
  const { client } = await scene(counting, { cache });
  const read = async () =>
    (await Promise.all([client.get('/a'), client.get('/a', { auth: { bearer: 't' } }), client.get('/a?b')])).map(
      ({ cache }) => cache,
    );
  await read();
  await write(client);
  expect([await read(), await read()]).toEqual([
    ['miss', 'miss', 'hit'],
    ['hit', 'hit', 'hit'],
  ]);
});

it('a write by a client with no cache evicts from one that extends it', async () => {
  const { client } = await scene(counting);
  const reader = client.extend({ cache });
  await reader.get('/');
  await client.put('/');
  expect((await reader.get('/')).cache).toBe('miss');
});

it('a streamed write has evicted when its headers come', async () => {
  const { client } = simulate(({ method }) => (method === 'PUT' ? { body: 1, fault: 'stall-body' } : { body: 1 }), {
    cache,
  });
  await finish(client.get('/'));
  const read = async () => {
    const { body } = await client.stream('/', { method: 'PUT' });
    return client.get('/').finally(() => body.destroy());
  };
  expect(await statusOf(read())).toBe('miss');
});

it('a write evicts for another client of the same store', async () => {
  const store = new Keyv();
  const { client, server } = await scene(counting, { cache: { ...cache, store } });
  await client.get('/');
  await clientWith({ cache: { ...cache, store } }).put(server.url);
  expect([(await client.get('/')).cache, (await client.get('/')).cache]).toEqual(['miss', 'hit']);
});

it.each([
  [{ location: '/a#part' }, 'http://api.test/a', 'miss'],
  [{ 'content-location': 'a' }, 'http://api.test/a', 'miss'],
  [{ location: 'http://other.test/a' }, 'http://other.test/a', 'hit'],
  [{ location: 'http://[' }, 'http://api.test/a', 'hit'],
])('after a write answered with %j, %s is a %s', async (headers, url, expected) => {
  const { client } = simulate([200, { status: 201, headers }, 200], { cache, baseUrl: undefined });
  await finish(client.get(url));
  await finish(client.post('http://api.test/list'));
  expect(await statusOf(client.get(url))).toBe(expected);
});

it('a write evicts a reply that a redirect fetched from its URL', async () => {
  const { client } = simulate(({ path }) => (path === '/latest' ? { status: 302, headers: { location: '/5' } } : 200), {
    cache,
  });
  await finish(client.get('/latest'));
  await finish(client.put('/5'));
  expect([await statusOf(later(5, () => client.get('/latest'))), await statusOf(client.get('/latest'))]).toEqual([
    'miss',
    'hit',
  ]);
});

it.each([
  [422, 'hit'],
  ['refuse', 'hit'],
  ['reset', 'miss'],
  ['stall', 'miss'],
  [500, 'miss'],
])('after a write that met %s, a read is a %s', async (step, expected) => {
  const { client } = simulate(({ method }) => (method === 'GET' ? 200 : step), {
    cache: { ...cache, store: new Keyv() },
  });
  await finish(client.get('/'));
  await finish(client.post('/', { timeout: 1000 }));
  expect(await statusOf(client.get('/'))).toBe(expected);
});

it('the last good reply outlasts a write that the outage failed, but not one that was applied', async () => {
  const { client } = simulate([200, 200, 200, 500], { cache, retry: false });
  await finish([client.get('/a'), client.get('/b')]);
  await finish(client.put('/b'));
  await finish([failure(client.put('/a')), failure(client.put('/b'))]);
  expect(await finish([client.get('/a'), client.get('/b')])).toMatchObject([
    { response: { cache: 'stale' } },
    { error: { status: 500 } },
  ]);
});

it.each([
  ['joined', 50],
  ['served later', 200],
])('a read that was under way during a write is not %s', async (_name, at) => {
  const { client } = simulate([{ body: 'old', delay: 100 }, 200, { body: 'new', delay: 100 }], { cache });
  const endings = await finish([client.get('/'), later(10, () => client.put('/')), later(at, () => client.get('/'))]);
  expect(endings[2].response.body).toBe('new');
});

it('many writes neither crowd a reply out of memory nor bring an evicted one back', () => {
  const store = new MemoryStore();
  const [a, b] = [markKeyOf('a'), markKeyOf('b')];
  store.set('a', { version: 2, body: '', writes: { [a]: null } });
  store.set('b', { version: 2, body: '', writes: { [b]: null } });
  store.set(a, { id: 'x' });
  times(10_000, (index) => store.set(markKeyOf(`${index}`), { id: 'x' }));
  expect([store.get(a), store.get('a'), store.get('b').body]).toEqual([undefined, undefined, '']);
});
