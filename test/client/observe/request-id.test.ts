import { inspect } from 'node:util';
import { CookieJar } from 'tough-cookie';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { HttpError } from '#src/index.js';
import { failure, scene } from '../../support/servers.js';

const refusal = (headers) => ({ status: 400, headers });
class OwnError extends HttpError {}

it.each([
  [{ 'x-request-id': 'req_1' }, 'req_1'],
  [{ 'Request-Id': '|a1.b2.' }, '|a1.b2.'],
  [{ 'x-github-request-id': 'C0DE:1F:2A', 'x-request-id': 'gateway' }, 'C0DE:1F:2A'],
  [{ 'x-amzn-requestid': ['first', 'second'] }, 'first'],
  [{ 'x-amz-request-id': 'a'.repeat(201), 'cf-ray': '8f-AMS' }, '8f-AMS'],
  [{ 'x-slack-req-id': 'not an id' }, undefined],
  [{}, undefined],
])('reads the id of %j', async (headers, id) => {
  const error = await failure((await scene([refusal(headers)])).client.get('/'));
  expect(JSON.parse(JSON.stringify(error)).requestId).toBe(id);
  expect('requestId' in error).toBe(id !== undefined);
  expect(new OwnError('Restated.', error).requestId).toBe(id);
});

it("is the last reply's, whatever is wrong with that, and may be the caller's own", async () => {
  const { client } = await scene([
    { status: 503, headers: { 'x-request-id': 'earlier' } },
    { headers: { 'x-request-id': 'my-own-id' } },
  ]);
  const error = await failure(client.get('/', { schema: z.string(), headers: { 'x-request-id': 'my-own-id' } }));
  expect(error).toMatchObject({ code: 'SCHEMA_MISMATCH', requestId: 'my-own-id' });
});

const secret = 'MARKER-9f3a';
const cookieJar = new CookieJar();
cookieJar.setCookieSync(`id=${secret}`, 'http://127.0.0.1');

it.each([
  ['a token', { auth: { bearer: secret } }],
  ["a function's token", { auth: { bearer: () => secret } }],
  ['a password', { auth: { username: 'u', password: secret } }],
  ['a header', { headers: { 'x-api-key': secret } }],
  ['a signature', { beforeAttempt: ({ headers }) => void (headers.signature = secret) }],
  ['a query', { query: { a: 1, key: secret } }],
  ["a jar's cookie", { cookieJar }],
])('is left out if it echoes %s', async (_name, options) => {
  const { client } = await scene([
    refusal({ 'x-request-id': secret }),
    refusal({ 'x-request-id': secret.slice(0, 8) }),
    { headers: { 'x-request-id': `req-${secret}` } },
  ]);
  for (let call = 0; call < 3; call++) {
    const error = await failure(client.get('/', { ...options, schema: z.string() }));
    expect(inspect([error, new OwnError('Restated.', error)])).not.toContain('MARKER');
  }
});

it('leaves a subclass its own getter', async () => {
  class Older extends HttpError {
    get requestId() {
      return 'its own';
    }
  }
  const error = await failure((await scene([refusal({ 'x-request-id': 'req_1' })])).client.get('/'));
  expect(new Older('Restated.', error).requestId).toBe('its own');
});
