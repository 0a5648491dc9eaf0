import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, scene, serve } from '../../support/servers.js';

const to = (location, status = 302) => ({ status, headers: { location } });

it.each([
  [301, 'GET', ''],
  [302, 'GET', ''],
  [303, 'GET', ''],
  [307, 'POST', '{"a":1}'],
  [308, 'POST', '{"a":1}'],
])('follows a POST answered %i with a %s', async (status, method, body) => {
  const { client, server, requests } = await scene([to('/next', status), 200], { auth: { bearer: 't' } });
  expect(await client.post('/', { json: { a: 1 } })).toMatchObject({
    url: `${server.url}/next`,
    attempts: { length: 1 },
  });
  expect([requests[1].method, String(requests[1].body), requests[1].headers.authorization]).toEqual([
    method,
    body,
    'Bearer t',
  ]);
  expect('content-type' in requests[1].headers).toBe(body !== '');
});

it('takes only harmless headers to another origin, and none back', async () => {
  const other = await serve(() => to(`${server.url}/back`));
  const { client, server, requests } = await scene([to(other.url.replace('//', '//u:p@')), 200], {
    auth: { bearer: 't' },
    cookies: { c: '1' },
    headers: { 'x-api-key': 'k', 'accept-language': 'de' },
    beforeAttempt: ({ headers }) => (headers['x-signature'] = 's'),
  });
  await client.get('/');
  for (const { headers } of [other.requests[0], requests[1]]) {
    expect(Object.keys(headers).sort()).toEqual([
      'accept-encoding',
      'accept-language',
      'connection',
      'host',
      'user-agent',
    ]);
  }
});

it.each([
  [303, 'applied'],
  [302, 'unknown'],
])('does not repeat a POST answered %i when the next hop fails', async (status, effect) => {
  const { client, requests } = await scene([to('/receipt', status), 429, 200]);
  expect(await failure(client.post('/'))).toMatchObject({ status: 429, effect, stopReason: 'unsafe' });
  expect(requests).toHaveLength(2);
});

it('does not repeat a write whose idempotency key stayed behind', async () => {
  const other = await serve(['reset']);
  const { client } = await scene([to(other.url, 307)]);
  expect((await failure(client.post('/', { idempotencyKey: true }))).stopReason).toBe('unsafe');
  expect(other.requests).toHaveLength(1);
});

it('stops after maxRedirects, and hands back the 3xx at 0', async () => {
  const { client, requests } = await scene([to('/')]);
  expect(await failure(client.get('/', { maxRedirects: 2 }))).toMatchObject({
    name: 'ResponseError',
    code: 'TOO_MANY_REDIRECTS',
  });
  expect(requests).toHaveLength(3);
  expect(await client.get('/', { maxRedirects: 0 })).toMatchObject({ status: 302, headers: { location: '/' } });
});

it.each(['file:///x', 'http://['])('refuses the Location %s', async (location) => {
  expect((await failure((await scene([to(location)])).client.get('/'))).code).toBe('BAD_REDIRECT');
});

it('refuses to go from https to http', async () => {
  const tls = await certificate('server');
  const plain = await serve([200]);
  const secure = await serve([to(plain.url)], { tls });
  expect((await failure(clientWith({ tls: { ca: tls.cert } }).get(secure.url))).message).toContain(
    'from https to http',
  );
  expect(plain.connections).toBe(0);
});

it('reads UTF-8 in Location, and does not wait for the body of a redirect', async () => {
  const { client, requests } = await scene([
    to(Buffer.from('/é').toString('latin1')),
    { ...to('/end'), fault: 'stall-body' },
    200,
  ]);
  expect((await client.get('/')).attempts).toHaveLength(1);
  expect(requests.map(({ url }) => url)).toEqual(['/', '/%C3%A9', '/end']);
});

it('makes a stream anew for a 307, or else refuses', async () => {
  const { client, requests } = await scene(({ url }) => (url === '/' ? to('/next', 307) : 200));
  await client.post('/', { body: () => Readable.from(['abc']) });
  expect(String(requests[1].body)).toBe('abc');
  expect(await failure(client.post('/', { body: Readable.from(['abc']) }))).toMatchObject({
    code: 'BAD_REDIRECT',
    effect: 'none',
  });
});
