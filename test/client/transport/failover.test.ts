import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { CookieJar } from 'tough-cookie';
import { describe, expect, it } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, listen, quick, serve, times } from '../../support/servers.js';
import { advance, asksToWait, finish, simulate } from '../../support/simulation.js';

const regions = { baseUrl: 'http://one.test/v1?key=k', failover: ['http://two.test/api/v1/', 'http://three.test'] };
const firstDoes = (step) => (request) => (request.host === 'one.test' ? step : 200);
const hosts = (requests) => requests.map(({ host }) => host.split('.')[0]);

it('retries in each region in turn, under its own path, and shows beforeAttempt that URL', async () => {
  const urls = [];
  const { client, requests } = simulate([503, 'reset', 200], {
    ...regions,
    auth: { bearer: 't' },
    beforeAttempt: ({ url }) => urls.push(url),
  });
  const { response } = await finish(client.get('/users/7', { query: { a: 1 } }));
  expect(urls).toEqual([
    'http://one.test/v1/users/7?key=k&a=1',
    'http://two.test/api/v1/users/7?key=k&a=1',
    'http://three.test/users/7?key=k&a=1',
  ]);
  expect([response.url, requests[2].headers.authorization]).toEqual([urls[2], 'Bearer t']);
});

it.each([503, 'reset', 'stall'])('never takes a write to the next region after %s', async (step) => {
  const { client, requests } = simulate(firstDoes(step), regions);
  expect((await finish(client.post('/'))).error).toMatchObject({ effect: 'unknown' });
  expect(hosts(requests)).toEqual(['one']);
});

it("leaves a region for callers' own short timeouts only after a run of them", async () => {
  const { client, requests } = simulate(firstDoes({ status: 200, delay: 100 }), regions);
  const hurried = () => finish(client.get('/', { timeout: { total: 30 } }));
  await hurried();
  await finish(client.post('/'));
  expect(hosts(requests.splice(0))).toEqual(['one', 'one']);
  for (let count = 0; count < 11; count++) await hurried();
  expect(hosts(requests)).toEqual([...times(10, () => 'one'), 'two']);
});

it('keeps a named wait', async () => {
  const { client, requests } = simulate(firstDoes(asksToWait(3, 503)), regions);
  await finish(client.get('/'));
  expect([hosts(requests), requests[1].at >= 3000]).toEqual([['one', 'two'], true]);
});

it.each([503, 'refuse', 'stall'])('carries a burst of 1,000 calls past a first region that does %s', async (step) => {
  const { client } = simulate(firstDoes(step), regions);
  const endings = await finish(times(1000, () => client.get('/')));
  expect(endings.filter(({ error }) => error)).toEqual([]);
});

it('loses only the first few of a burst of writes', async () => {
  const { client } = simulate(firstDoes(503), regions);
  const endings = await finish(times(1000, () => client.post('/')));
  expect(endings.filter(({ error }) => error)).toHaveLength(8);
});

it('does not take a late success for a recovery', async () => {
  const { client, requests } = simulate([{ status: 200, delay: 50 }, 503, 200], regions);
  await finish([client.post('/'), client.post('/')]);
  await finish(client.post('/'));
  expect(hosts(requests)).toEqual(['one', 'one', 'two']);
});

it('returns to the first region on the word of a read, and of a write only when no read comes', async () => {
  let step = 503;
  const { client, requests } = simulate((request) => firstDoes(step)(request), regions);
  const call = async (method, after) => {
    await advance(after);
    await finish(client.request('/', { method }));
    return hosts(requests).at(-1);
  };
  await call('GET', 0);
  step = 200;
  expect([await call('POST', 1000), await call('GET', 0), await call('POST', 0)]).toEqual(['two', 'one', 'one']);
  step = 'reset';
  for (let count = 0; count < 3; count++) await call('POST', 0);
  step = 200;
  expect([await call('POST', 2000), await call('POST', 3000)]).toEqual(['two', 'one']);
});

it('stays in the first region when one route is broken in all', async () => {
  const { client, requests } = simulate(({ path }) => (path.endsWith('/broken') ? 500 : 200), {
    ...regions,
    breaker: false,
  });
  for (let count = 0; count < 100; count++) await finish([client.get('/broken'), client.get('/well'), advance(200)]);
  const late = requests.filter(({ path }) => path.endsWith('/well')).slice(50);
  expect(new Set(hosts(late))).toEqual(new Set(['one']));
});

it.each([
  ['closed', (extensions) => finish(extensions.map((each) => each.close()))],
  ['left unused for a minute', () => advance(60_000)],
])('reports nothing as avoided for extensions that are %s', async (_title, end) => {
  const { client, events } = simulate(firstDoes(503), { baseUrl: regions.baseUrl });
  const extensions = times(50, () => client.extend({ failover: regions.failover }));
  for (const each of extensions) await finish(each.get('/'));
  expect(client.stats()['http://one.test'].avoided).toEqual(['http://one.test/v1']);
  await end(extensions);
  expect(client.stats()['http://one.test'].avoided).toBeUndefined();
  expect(events.filter(({ type, avoided }) => type === 'place' && !avoided)).toHaveLength(50);
});

it('still opens the breaker when every region is dead', async () => {
  const { client } = simulate(['refuse'], regions);
  const endings = await finish(times(200, () => client.get('/')));
  expect(endings.map(({ error }) => error.stopReason)).toContain('circuit-open');
});

it("takes a link that a region gave, and keeps other URLs and other clients' calls where they are", async () => {
  const { client, requests } = simulate(firstDoes(503), regions);
  await finish(client.get('http://two.test/api/v1/page?n=2'));
  expect(requests.splice(0).map(({ path }) => path)).toEqual(['/v1/page', '/api/v1/page']);
  await finish([
    client.get('http://one.test/v10'),
    client.extend({ baseUrl: 'http://one.test/v2' }).get('/'),
    client.extend({ failover: [] }).get('/'),
  ]);
  expect(new Set(hosts(requests))).toEqual(new Set(['one']));
  expect((await failure(client.get('http://two.test/other'))).name).toBe('OptionsError');
});

it.each([
  [{ failover: ['http://two.test'] }, 'needs baseUrl'],
  [{ ...regions, failover: 'http://two.test' }, 'an array'],
  [{ ...regions, failover: ['http://two.test', 'two.test'] }, 'failover.1'],
  [{ ...regions, failover: ['http://a:b@two.test'] }, 'credentials'],
  [{ ...regions, failover: ['http://one.test/v1/'] }, 'repeats'],
])('refuses %j', (options, message) => {
  expect(() => clientWith(options)).toThrow(message);
});

describe('a further region', () => {
  const behind = async (url, options = {}) =>
    clientWith({ baseUrl: (await serve([503])).url, failover: [url], retry: quick, ...options });

  it('has a refused token refreshed, and keeps it through its own redirects', async () => {
    const server = await serve([401, { status: 307, headers: { location: '/moved' } }, 200]);
    const client = await behind(server.url, { auth: { bearer: ({ refresh }) => (refresh ? 'new' : 'old') } });
    await client.get('/');
    expect(server.requests.map(({ headers }) => headers.authorization.slice(7))).toEqual(['old', 'new', 'new']);
  });

  it("gets the client certificate and the cookies, and the jar's for its own URL", async () => {
    const [own, user] = await Promise.all([certificate('server'), certificate('user')]);
    const server = https.createServer({ ...own, ca: user.cert, requestCert: true }, ({ headers }, response) =>
      response.end(headers.cookie),
    );
    const url = await listen(server, 'https');
    const cookieJar = new CookieJar();
    await cookieJar.setCookie('jar=1; Secure; Path=/two', url);
    const client = await behind(`${url}/two`, { tls: { ...user, ca: own.cert }, cookies: { a: '1' }, cookieJar });
    expect((await client.get('/x', { responseType: 'text' })).body).toBe('a=1; jar=1');
  });

  it('fills the one cache', async () => {
    const server = await serve([{ status: 200, body: { a: 1 } }]);
    const client = await behind(server.url, { cache: { ttl: '1m' } });
    expect([(await client.get('/')).cache, (await client.get('/')).cache]).toEqual(['miss', 'hit']);
  });

  it('revalidates entries, and evicts what its writes name', async () => {
    const item = { status: 200, body: { a: 1 }, headers: { etag: '"v"' } };
    const server = await serve([item, 304, { status: 201, headers: { location: '/two/item' } }, item]);
    const client = await behind(`${server.url}/two`, { cache: { ttl: '1m' } });
    await client.get('/item');
    expect((await client.get('/item', { headers: { 'cache-control': 'no-cache' } })).cache).toBe('revalidated');
    await client.put('/list');
    expect((await client.get('/item')).cache).toBe('miss');
  });

  it('resumes a stream that the first broke off', async () => {
    let first;
    const one = http.createServer((_request, response) =>
      (first = response).writeHead(200, { etag: '"v"', 'content-length': 4 }).write('ab'),
    );
    const two = http.createServer(({ headers }, response) =>
      response.writeHead(headers.range === 'bytes=2-' ? 206 : 400, { 'content-range': 'bytes 2-3/4' }).end('cd'),
    );
    const client = clientWith({ baseUrl: await listen(one), failover: [await listen(two)], retry: quick });
    const { body } = await client.stream('/');
    body.once('data', () => first.destroy());
    expect(await text(body)).toBe('abcd');
  });

  it('answers fetch, which does not call that a redirect', async () => {
    const server = await serve([200]);
    const response = await (await behind(server.url)).fetch('/a');
    await response.text();
    expect(response).toMatchObject({ status: 200, url: `${server.url}/a`, redirected: false });
  });
});
