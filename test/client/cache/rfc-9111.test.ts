import { expect, it } from 'vitest';
import { scene } from '../../support/servers.js';
import { advance, finish, simulate } from '../../support/simulation.js';

/** Stores a reply for 100 s, waits, and asks again. */
async function second(replyHeaders, seconds, headers, step = { body: 'new' }) {
  const { client, requests } = simulate([{ body: 'old', headers: replyHeaders }, step], { cache: { ttl: '100s' } });
  await finish(client.get('/'));
  await advance(seconds * 1000);
  return { ...(await finish(client.get('/', { headers }))), client, requests };
}

it.each([
  ['max-age=0', {}, 0, 'miss'],
  ['Max-Age="20"', {}, 10, 'hit'],
  ['max-age=20', {}, 30, 'miss'],
  ['max-age=20', { age: '15' }, 10, 'miss'],
  ['max-age=soon', {}, 1, 'miss'],
  ['x="no-cache, no-store"', {}, 1, 'hit'],
  ['min-fresh=50', {}, 40, 'hit'],
  ['min-fresh=50', {}, 60, 'miss'],
  ['max-stale', {}, 9999, 'stale'],
  ['max-stale=50', {}, 140, 'stale'],
  ['max-stale=50', {}, 160, 'miss'],
  ['max-stale, max-age=120', {}, 140, 'miss'],
  ['max-stale', { 'cache-control': 'must-revalidate' }, 140, 'miss'],
  ['max-stale', { 'cache-control': 'no-cache' }, 140, 'miss'],
  ['only-if-cached', {}, 10, 'hit'],
  [undefined, { 'cache-control': 'max-age=0, no-cache, must-revalidate', age: '500' }, 90, 'hit'],
  [undefined, { 'cache-control': 'max-age=999' }, 110, 'miss'],
])('a request with %s, for a reply with %j stored %i s ago, is a %s', async (directive, headers, seconds, expected) => {
  expect((await second(headers, seconds, { 'cache-control': directive })).response.cache).toBe(expected);
});

it('answers only-if-cached with 504, unsent, if nothing is fresh', async () => {
  const { error, requests } = await second({}, 110, { 'cache-control': 'only-if-cached' });
  expect([error.status, error.effect, requests.length]).toEqual([504, 'none', 1]);
});

it('takes Pragma: no-cache as no-cache, unless there is a Cache-Control', async () => {
  const { response, client } = await second({}, 1, { pragma: 'no-cache' });
  expect([response.cache, (await finish(client.get('/'))).response.body]).toEqual(['miss', 'new']);
  expect((await second({}, 1, { pragma: 'no-cache', 'cache-control': 'max-age=9' })).response.cache).toBe('hit');
});

it('gives a stored reply its Age, and none of the headers of its connection', async () => {
  const headers = { age: '5', connection: 'x-hop', 'x-hop': '1', 'keep-alive': '5', 'x-kept': '1' };
  expect((await second(headers, 10)).response.headers).toEqual({
    age: '15',
    'content-type': 'application/json',
    'x-kept': '1',
  });
});

it('serves a must-revalidate reply through an outage', async () => {
  expect((await second({ 'cache-control': 'must-revalidate' }, 110, {}, 503)).response.cache).toBe('stale');
});

it('revalidates by both validators, and takes over the headers that do not describe the bytes', async () => {
  const validators = { etag: '"1"', 'last-modified': 'Thu, 01 Jan 2015 00:00:00 GMT' };
  const { client, requests } = await scene(
    [
      { body: [1], headers: { ...validators, age: '50', 'content-language': 'en', 'x-kept': '1' } },
      { status: 304, headers: { etag: 'W/"1"', 'content-language': 'de', 'content-type': 'text/html' } },
    ],
    { cache: { ttl: '1h' } },
  );
  await client.get('/');
  const updated = { body: [1], headers: { 'content-language': 'de', 'x-kept': '1' } };
  expect(await client.get('/', { headers: { 'cache-control': 'max-age=0' } })).toMatchObject({
    ...updated,
    cache: 'revalidated',
  });
  expect(await client.get('/', { headers: { 'cache-control': 'max-age=49' } })).toMatchObject({
    ...updated,
    cache: 'hit',
  });
  expect(requests[1].headers).toMatchObject({
    'if-none-match': '"1"',
    'if-modified-since': validators['last-modified'],
  });
});

it.each([
  ['names another ETag', [{ status: 304, headers: { etag: '"2"' } }]],
  ['comes from another URL', [{ status: 302, headers: { location: '/b' } }, 304]],
])('fetches anew after a 304 that %s', async (_name, steps) => {
  const { client } = simulate([{ body: 'old', headers: { etag: '"1"' } }, ...steps, { body: 'new' }], {
    cache: { ttl: 0 },
  });
  await finish(client.get('/'));
  expect((await finish(client.get('/'))).response).toMatchObject({ body: 'new', cache: 'miss' });
});

it.each([204, { status: 304, headers: { 'cache-control': 'no-store' } }])('drops an entry on %j', async (step) => {
  const { client } = await second({ etag: '"1"' }, 1, { 'cache-control': 'no-cache' }, step);
  expect((await finish(client.get('/'))).response.cache).toBe('miss');
});
