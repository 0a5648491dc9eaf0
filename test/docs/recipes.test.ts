import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { NestFactory } from '@nestjs/core';
import pino from 'pino';
import ts from 'typescript';
import { expect, it, onTestFinished, vi } from 'vitest';
import * as library from '#src/index.js';
import { clientWith, failure, listen, quick, scene, serve, times, until } from '../support/servers.js';

const page = readFileSync('docs/recipes.md', 'utf8');

/** Runs the code block under a heading, compiled as a NestJS project would, and returns its exports. */
async function recipe(heading) {
  const source = /^```ts\n(.*?)^```/ms.exec(page.split(`\n## ${heading}\n`)[1])[1];
  const compilerOptions = {
    module: 'commonjs',
    target: 'es2022',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  const modules = { 'got-through': library };
  for (const [, name] of outputText.matchAll(/require\("(.+?)"\)/g)) modules[name] ??= await import(name);
  const exports: any = {};
  new Function('require', 'exports', outputText)((name) => modules[name], exports);
  return exports;
}

it('shares a login, forgets one that failed, and refreshes after a 401', async () => {
  const { withLogin } = await recipe('Refresh a token');
  const server = await serve(({ headers }) => (headers.authorization === 'Bearer t3' ? 200 : 401));
  let logins = 0;
  const api = withLogin(server.url, async () => (++logins === 1 ? Promise.reject(new Error('down')) : `t${logins}`));
  onTestFinished(() => api.close());
  await expect(api.get('/')).rejects.toMatchObject({ code: 'CALLBACK_FAILED' });
  await Promise.all(times(5, () => api.get('/')));
  expect(logins).toBe(3);
});

async function eventServer(...connections) {
  const lastIds = [];
  const server = http.createServer((request, response) => {
    response.setHeader('content-type', 'text/event-stream');
    connections[lastIds.push(request.headers['last-event-id']) - 1](response);
  });
  return { lastIds, client: clientWith({ baseUrl: await listen(server), retry: quick }) };
}

it('reads server-sent events through a refusal, a cut and an end, each once', async () => {
  const { events } = await recipe('Read server-sent events');
  const bytes = Buffer.from('retry: 1\n\nid: 1\ndata: first\n\nid: 2\ndata: é\n\nid: 3\ndata: cut sh');
  const middle = bytes.indexOf('é') + 1;
  let first;
  const { client, lastIds } = await eventServer(
    (response) => response.writeHead(503).end(),
    (response) => (first = response).write(bytes.subarray(0, middle)),
    (response) => response.end('id: 3\ndata: last\n\n'),
    (response) => response.writeHead(204).end(),
  );
  const seen = [];
  for await (const { id, data } of events(client, '/feed')) {
    seen.push(data);
    if (id === '1') first.write(bytes.subarray(middle));
    if (id === '2') first.destroy();
  }
  expect(seen).toEqual(['first', 'é', 'last']);
  expect(lastIds).toEqual([undefined, undefined, '2', '3']);
});

it('closes an event stream when its reader leaves', async () => {
  const { events } = await recipe('Read server-sent events');
  let closed = false;
  const { client } = await eventServer((response) => response.on('close', () => (closed = true)).write('data: a\n\n'));
  for await (const { data } of events(client, '/feed')) if (data === 'a') break;
  expect(await until(() => closed)).toBe(true);
});

it('is injected in NestJS, logs a failure, and lets a call finish at shutdown', async () => {
  const server = await serve([402, 503, { status: 201, delay: 20 }]);
  vi.stubEnv('PAYMENTS_URL', server.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { PaymentsModule, Checkout } = await recipe('Use it in NestJS');
  const logger = { log() {}, error() {}, warn: vi.fn() };
  const app = await NestFactory.createApplicationContext(PaymentsModule, { logger, abortOnError: false });
  const checkout = app.get(Checkout);

  const { message } = await failure(checkout.charge({ id: '6', cents: 500 }));
  expect(logger.warn).toHaveBeenCalledWith(message, 'PaymentsApi');
  const charging = checkout.charge({ id: '7', cents: 500 });
  await app.close();
  expect(server.requests.map(({ headers }) => headers['idempotency-key'])).toEqual(['order-6', 'order-7', 'order-7']);
  await charging;
  await expect(checkout.charge({ id: '8', cents: 1 })).rejects.toMatchObject({ code: 'CLIENT_CLOSED' });
});

it('logs with pino, and no secret', async () => {
  const { logTo } = await recipe('Log with pino');
  const lines = [];
  const onEvent = logTo(pino({}, { write: (line) => lines.push(line) }));
  const refusal = { status: 404, headers: { 'x-request-id': 'req_1' }, body: { echo: 'MARKER' } };
  const { client } = await scene([503, refusal], { onEvent, auth: { bearer: 'MARKER' } });
  const { message } = await failure(client.get('/', { query: { key: 'MARKER' } }));
  const err = {
    code: 'HTTP_ERROR',
    effect: 'unknown',
    requestId: 'req_1',
    attempts: [{ status: 503 }, { status: 404 }],
  };
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { level: 40, msg: 'retry', status: 503 },
    { level: 50, msg: message, err: { ...err, stack: expect.stringContaining('HttpError') } },
  ]);
  expect(lines.join()).not.toContain('MARKER');
});
