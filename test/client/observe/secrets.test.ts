import diagnostics from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { clientWith, failure, quick, scene, scratch, serve } from '../../support/servers.js';

const secret = 'MARKER-9f3a';
const echo = { headers: { 'x-echo': secret, 'content-type': 'application/json' }, body: `{"token":"${secret}"}` };

function everyWayToLog(value) {
  const causes = [];
  for (let cause = value; cause; cause = cause.cause) causes.push(cause.message, cause.stack);
  return [inspect(value, { depth: null }), JSON.stringify(value), ...causes].join('\n');
}

it.each([
  ['an HTTP error', [{ ...echo, status: 500 }], {}],
  ['a reset', ['reset'], {}],
  ['a timeout', ['stall'], { timeout: 100 }],
  ['a cut body', [{ ...echo, fault: 'cut-body' }], {}],
  ['an abort', ['stall'], { signal: AbortSignal.abort() }],
  ['bad JSON', [{ ...echo, body: secret }], {}],
  ['bad CSV', [{ body: `a,b\n"${secret}` }], { responseType: 'csv' }],
  [
    'a schema that quotes values',
    [echo],
    { schema: z.object({ token: z.string().refine(() => false, { error: ({ input }) => input }) }) },
  ],
  ['a schema that quotes keys', [{ body: { [secret]: 1 } }], { schema: z.record(z.string(), z.string()) }],
  ['a redirect loop', [{ status: 307, headers: { location: `/?t=${secret}` } }], {}],
  ['a bad Location', [{ status: 307, headers: { location: `ftp://${secret}` } }], {}],
  ['a bad header value', [200], { headers: { a: `${secret}\n` } }],
  ['a bad header name', [200], { headers: { [`Bearer ${secret}`]: 'a' } }],
  ['a bad proxy', [200], { proxy: `ftp://u:${secret}@proxy.test` }],
  ['a bad token', [200], { auth: { bearer: `${secret}\0` } }],
  ['a refused connection', undefined, {}],
])('shows no secret in the error or events of %s', async (_name, steps, options) => {
  const server = await serve(steps ?? [200]);
  if (!steps) await server.down();
  const events = [];
  const client = clientWith({ retry: quick, headers: { 'x-api-key': secret }, onEvent: (event) => events.push(event) });
  const url = `${server.url.replace('//', `//user:${secret}@`)}/path?${secret}#${secret}`;
  const error = await failure(
    client.put(url, { query: { key: secret }, cookies: { id: secret }, json: { secret }, ...options }),
  );

  const logged = [error, ...events].map(everyWayToLog).join('\n');
  expect(logged).toContain(error.message);
  expect(logged).not.toContain(secret);
  expect(logged).not.toContain(btoa(`user:${secret}`));
  expect(error.message).not.toContain('\n');
});

it('keeps the reply readable but not enumerable, and puts the message in JSON', async () => {
  const error = await failure((await scene([{ ...echo, status: 400 }])).client.get('/'));
  expect(error.response.body).toEqual({ token: secret });
  expect(Object.keys(error)).not.toContain('response');
  expect(JSON.parse(JSON.stringify(error))).toMatchObject({
    name: 'HttpError',
    message: error.message,
    status: 400,
    effect: 'none',
  });
});

it.each(['get', 'stream', 'download'])("has a stack that reaches the caller's code from %s", async (verb) => {
  const { client } = await scene([503]);
  async function theCallersOwnFunction() {
    await client[verb]('/', verb === 'download' ? { to: scratch() } : {});
  }
  expect((await failure(theCallersOwnFunction())).stack).toContain('theCallersOwnFunction');
});

it('reports a call to onEvent and the diagnostics channel, and a listener that fails changes nothing', async () => {
  const published = [];
  const subscriber = (event) => published.push(event);
  diagnostics.subscribe('got-through:event', subscriber);
  onTestFinished(() => void diagnostics.unsubscribe('got-through:event', subscriber));
  const heard = [];
  const onEvent = (event) => {
    if (heard.push(event) % 2) throw new Error('thrown');
    return Promise.reject(new Error('rejected'));
  };
  const { client, server } = await scene([503, 200], { onEvent });
  await client.get('/a?b=1');
  const about = { callId: heard[0].callId, request: { method: 'GET', url: `${server.url}/a` }, scope: server.url };
  expect(heard).toMatchObject([
    { ...about, type: 'attempt', attempt: 1 },
    { ...about, type: 'retry', attempt: 1, verdict: 'uncertain', status: 503, wait: expect.any(Number) },
    { ...about, type: 'attempt', attempt: 2 },
    { ...about, type: 'success', status: 200 },
  ]);
  expect(published).toEqual(heard);
});
