import { inspect } from 'node:util';
import nock from 'nock';
import { afterEach, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { undiciTransport } from '#src/client/transport/undici/index.js';
import { clientWith, failure, quick, scratch, serve } from '../../support/servers.js';

const baseUrl = 'https://api.example.com';
const api = (options = {}) => clientWith({ baseUrl, retry: quick, ...options });
const errorWith = (code) => Object.assign(new Error(code), { code });

beforeAll(() => nock.disableNetConnect());
afterEach(() => nock.cleanAll());

it('is intercepted, with its body, query and headers, on every attempt', async () => {
  const expected = (scope) =>
    scope.post('/orders', { n: 1 }).query({ a: 'b' }).matchHeader('authorization', 'Bearer t');
  expected(expected(nock(baseUrl)).reply(429, '', { 'Retry-After': '0' })).reply(201, { id: 7 });
  const { body } = await api({ auth: { bearer: 't' } }).post('/orders', { json: { n: 1 }, query: { a: 'b' } });
  expect([body, nock.isDone()]).toEqual([{ id: 7 }, true]);
});

it('is intercepted in each region, with no lookup', async () => {
  const lookup = vi.fn();
  nock(baseUrl).get('/').reply(503);
  nock('https://other.example.com').get('/').reply(200);
  expect((await api({ lookup, failover: ['https://other.example.com'] }).get('/')).attempts).toHaveLength(2);
  expect(lookup).not.toHaveBeenCalled();
});

it('takes a mocked refusal as unsent', async () => {
  nock(baseUrl).post('/').replyWithError(errorWith('ECONNREFUSED')).post('/').reply(200);
  expect((await api().post('/')).attempts).toHaveLength(2);
});

it.each([
  ['reset', (interceptor) => interceptor.replyWithError(errorWith('ECONNRESET'))],
  ['delay', (interceptor) => interceptor.delay(2000).reply(200)],
])('takes a mocked %s as possibly sent', async (_name, mock) => {
  mock(nock(baseUrl).post('/'));
  expect(await failure(api({ timeout: { attempt: 500 } }).post('/'))).toMatchObject({
    effect: 'unknown',
    stopReason: 'unsafe',
  });
});

it('sends a multipart body to a mock', async () => {
  nock(baseUrl)
    .post('/', /name="a"\r\n\r\nb/)
    .reply(200);
  const body = new FormData();
  body.set('a', 'b');
  expect((await api().post('/', { body })).status).toBe(200);
});

it("says that no mock matched, without nock's dump of the request", async () => {
  nock(baseUrl).post('/other').reply(200);
  const error = await failure(api().post('/', { headers: { 'x-key': 'MARKER' } }));
  expect(error.message).toContain('no nock mock matches');
  expect(inspect(error, { depth: null })).not.toContain('MARKER');
});

it.each([
  ['got', 'http', undefined],
  ['got', 'https', undefined],
  ['undici', 'https', undiciTransport()],
])('refuses a proxy that the mock cannot serve, on %s for %s', async (_name, protocol, transport) => {
  nock.enableNetConnect('127.0.0.1');
  onTestFinished(() => nock.disableNetConnect());
  const server = await serve([200]);
  const client = api({ baseUrl: server.url.replace('http', protocol), proxy: server.url, transport });
  expect(await failure(client.post('/'))).toMatchObject({ code: 'ENOTSUP', effect: 'none', attempts: [{}] });
  expect(server.connections).toBe(0);
});

it('keeps publicOnly and socketPath for a request that a mock lets through', async () => {
  nock.enableNetConnect('inner.test');
  onTestFinished(() => nock.disableNetConnect());
  const server = await serve([200]);
  const lookup = (_name, _options, done) => done(null, '127.0.0.1');
  const client = api({ baseUrl: server.url.replace('127.0.0.1', 'inner.test'), lookup });
  nock(server.url.replace('127.0.0.1', 'inner.test'), { allowUnmocked: true }).get('/mocked').reply(204);
  expect((await client.get('/mocked', { publicOnly: true })).status).toBe(204);
  expect(await failure(client.post('/', { publicOnly: true }))).toMatchObject({
    code: 'ADDRESS_REFUSED',
    effect: 'none',
  });
  expect((await failure(client.post('/', { socketPath: `${scratch()}/missing` }))).code).toBe('ENOENT');
  expect(server.connections).toBe(0);
});
