import { describe, expect, it, vi } from 'vitest';
import { createClient, OptionsError } from '#src/index.js';
import { clientWith, failure, scene, serve, times } from '../../support/servers.js';

describe('the URL', () => {
  it.each([
    ['/v1', 'users', {}, '/v1/users'],
    ['/v1/', '/users/', {}, '/v1/users/'],
    ['/v1', '', {}, '/v1'],
    ['/v1', '//other.test/x', {}, '/v1/other.test/x'],
    ['/v1', 'items:batch#part', {}, '/v1/items:batch'],
    ['/v1?key=k&a=0', 'x?a=1&sig=a%2Fb', { query: { b: 2 } }, '/v1/x?key=k&a=1&sig=a%2Fb&b=2'],
    [
      '',
      '/x?a=1',
      { query: { a: [2, 3], b: undefined, c: 'é &+', d: new Date(0) } },
      '/x?a=2&a=3&c=%C3%A9%20%26%2B&d=1970-01-01T00%3A00%3A00.000Z',
    ],
    ['', '/x', { query: new URLSearchParams('a=1&a=2') }, '/x?a=1&a=2'],
    [
      '/{org}',
      '/u/{id}.json?q={id}',
      { params: { org: 7, id: '../a?b#c\\%2e' } },
      '/7/u/..%2Fa%3Fb%23c%5C%252e.json?q={id}',
    ],
    ['', '/{a}/{b}', { params: { a: '{b}', b: '$&' } }, '/%7Bb%7D/%24%26'],
  ])('joins %j and %j with %j', async (base, path, options, expected) => {
    const server = await serve([200]);
    await clientWith({ baseUrl: server.url + base }).get(path, options);
    expect(server.requests[0].url).toBe(expected);
  });

  it('turns its credentials into a header', async () => {
    const server = await serve([200]);
    const { url } = await clientWith().get(server.url.replace('//', '//me:p%40ss@'));
    expect([url, server.requests[0].headers.authorization]).toEqual([`${server.url}/`, `Basic ${btoa('me:p@ss')}`]);
  });
});

describe('options', () => {
  it('merge section by section: client, extend, call', async () => {
    const { client, requests } = await scene([500], { headers: { A: '1', B: '1', C: '1' }, query: { x: 1, y: 1 } });
    const child = client.extend({ headers: { b: ['2', 3] }, retry: { attempts: 2 } });
    const error = await failure(
      child.get('/', { headers: { c: undefined }, query: { y: undefined, z: 2 }, retry: { maxRetryAfter: 1 } }),
    );
    expect(requests[0]).toMatchObject({ url: '/?x=1&z=2', headers: { a: '1', b: '2, 3' } });
    expect(requests[0].headers).not.toHaveProperty('c');
    expect(error.attempts).toHaveLength(2);
    expect(error.attempts[0].wait).toBeLessThanOrEqual(1);
  });

  it('let the later of auth and an Authorization header win', async () => {
    const { client, requests } = await scene([200], { auth: { bearer: 'client\n' } });
    await client.get('/');
    await client.get('/', { headers: { Authorization: 'header' } });
    await client.get('/', { headers: { Authorization: undefined } });
    await client.extend({ headers: { authorization: 'header' } }).get('/', { auth: { username: 'u', password: '' } });
    expect(requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer client',
      'header',
      undefined,
      'Basic dTo=',
    ]);
  });

  it.each([
    [{ retries: 3 }, 'retries: unknown option; use retry.attempts'],
    [{ prefixUrl: 'x' }, 'use baseUrl'],
    [{ searchParams: {} }, 'use query'],
    [{ baseURL: 'x' }, 'did you mean baseUrl'],
    [{ timeuot: 1 }, 'did you mean timeout'],
    [{ retry: { limit: 2 } }, 'retry.limit: unknown option; use retry.attempts'],
    [{ retry: { backoff: { jitter: true } } }, "retry.backoff.jitter: expected 'full'"],
    [{ retry: 3 }, 'retry: expected false, a policy callback'],
    [{ timeout: '5' }, 'timeout: expected milliseconds, or text with a unit'],
    [{ timeout: { attempt: 0 } }, 'timeout.attempt: expected a duration above 0'],
    [{ breaker: { failureRate: 50 } }, 'breaker.failureRate: expected a number above 0, up to 1'],
    [{ auth: { bearer: undefined } }, 'auth: expected { username, password } or { bearer }'],
    [{ baseUrl: 'api.example.com' }, 'baseUrl: expected an http or https URL'],
    [{ idempotencyKey: 'same' }, 'look like repeats'],
    [{ json: {} }, 'belongs to one call'],
    [{ tls: { ca: '/etc/ca.pem' } }, 'not its path'],
    [{ charset: 'klingon' }, 'charset: expected the name of an encoding'],
    [{ proxy: 'socks5://proxy.test' }, 'proxy: expected an http or https URL'],
    [{ store: {} }, 'redisStore'],
    [null, 'expected an object of options'],
  ])('of a client are refused: %j', (options, message) => {
    expect(() => createClient(options)).toThrow(message);
  });

  it.each([
    ['/', { breaker: false }, 'set it in createClient or extend'],
    ['/', { json: 1, body: 'b' }, 'only one of json, form and body'],
    ['/', { json: { n: 1n } }, 'json: cannot be written as JSON'],
    ['/', { body: { a: 1 } }, 'for an object, use json'],
    ['/', { json: Promise.resolve(1) }, 'json: is a Promise'],
    ['/', { json: new Map([[1, 2]]) }, 'json: is a Map'],
    ['/?id={id}', { params: { id: 1 } }, 'for a query string, use query'],
    ['/', { form: { a: new Map() } }, 'form.a: expected text'],
    ['/', { query: { a: NaN } }, 'query.a: expected text'],
    ['/', { headers: { a: 'x\r\nb: y' } }, 'headers.a: expected text or a number, with no line break'],
    ['/', { signal: new AbortController() }, 'signal: expected an AbortSignal'],
    ['/', { schema: {} }, 'schema: expected a zod schema'],
    ['/', { idempotencyKey: '' }, 'idempotencyKey: expected'],
    ['/', { method: 'GET' }, 'method: is for request()'],
    ['/', { csv: {} }, "without responseType: 'csv'"],
    ['/{id}', { params: {} }, 'params.id: expected text or a number'],
    ['/a/{id}', { params: { id: '..' } }, 'would change the path'],
    ['/a/{id}', { params: { id: '' } }, 'would change the path'],
    ['/a/.{id}', { params: { id: '.' } }, 'would change the path'],
    ['http://other.test/', {}, 'baseUrl confines this client'],
    [undefined, {}, 'url: expected text or a URL'],
  ])('of a call are refused, and nothing is sent: %j %o', async (url, options, message) => {
    const { client, server } = await scene([200]);
    const error = await failure(client.post(url, options));
    expect(error).toBeInstanceOf(OptionsError);
    expect(error.message).toContain(message);
    expect([error.effect, server.connections]).toEqual(['none', 0]);
  });
});

it('sends every verb, and any method', async () => {
  const { client, requests } = await scene([200]);
  const verbs = ['get', 'head', 'options', 'post', 'put', 'patch', 'delete'];
  for (const verb of verbs) await client[verb]('/');
  await client.request('/', { method: 'propfind', body: '<a/>' });
  await client.get('/', { json: 1 });
  expect(requests.map(({ method }) => method.toLowerCase())).toEqual([...verbs, 'propfind', 'get']);
  expect(requests.slice(-2).map(({ body }) => String(body))).toEqual(['<a/>', '1']);
});

it('runs beforeAttempt on a fresh copy of the headers for each attempt', async () => {
  const beforeAttempt = async ({ attempt, method, body, headers }) => {
    headers['X-Signature'] = `${headers['x-signature'] ?? ''}${attempt} ${method} ${body}`;
  };
  const { client, requests } = await scene([429, 200], { beforeAttempt });
  await client.post('/', { json: [1] });
  expect(requests.map(({ headers }) => headers['x-signature'])).toEqual(['1 POST [1]', '2 POST [1]']);
});

it.each([
  ['scope', 'none'],
  ['beforeAttempt', 'none'],
  ['classify', 'applied'],
])('fails with the cause and the true effect when %s throws', async (name, effect) => {
  const cause = new Error('mine');
  const { client } = await scene([200], {
    [name]: () => {
      throw cause;
    },
  });
  expect(await failure(client.post('/'))).toMatchObject({ name: 'CallError', code: 'CALLBACK_FAILED', cause, effect });
});

describe('a bearer function', () => {
  const acceptsOnly =
    (token) =>
    ({ headers }) =>
      headers.authorization === `Bearer ${token}` ? 200 : 401;

  it('is asked once for a fresh token, by all the calls that got a 401', async () => {
    const bearer = vi.fn(async ({ refresh }) => (refresh ? 'new' : 'old'));
    const { client } = await scene(acceptsOnly('new'), { auth: { bearer }, retry: false });
    await Promise.all(times(20, () => client.post('/')));
    expect(bearer.mock.calls.filter(([{ refresh }]) => refresh)).toHaveLength(1);
  });

  it('can log in through a client that has only one slot', async () => {
    const { client } = await scene([{ body: 'token' }], { concurrency: { limit: 1 } });
    const bearer = async () => (await client.post('/login')).body;
    expect((await client.extend({ auth: { bearer } }).get('/')).status).toBe(200);
  });

  it('is not asked again when the fresh token is refused too', async () => {
    const { client, requests } = await scene([401], { auth: { bearer: () => 'bad' } });
    expect((await failure(client.get('/'))).status).toBe(401);
    expect(requests).toHaveLength(2);
  });

  it('is asked again by a later call after a refresh has failed', async () => {
    const refreshed = vi.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue('new');
    const { client } = await scene(acceptsOnly('new'), {
      auth: { bearer: ({ refresh }) => (refresh ? refreshed() : 'old') },
    });
    expect((await failure(client.get('/'))).cause.message).toBe('down');
    expect((await client.get('/')).status).toBe(200);
  });
});
