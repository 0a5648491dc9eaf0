import { getEventListeners } from 'node:events';
import http from 'node:http';
import { Octokit } from '@octokit/core';
import { ServerClient } from 'postmark';
import Stripe from 'stripe';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { githubPolicy } from 'got-through/policies';
import { startFakePostmark } from 'got-through/testing';
import { clientWith, failure, listen, quick, scene, serve, times, until } from '../../support/servers.js';

it('retries through the policies, a Request with a body too, and resolves with the last error reply', async () => {
  const { client, server, requests } = await scene([
    429,
    { body: { a: 1 }, fault: 'cut-body' },
    { status: 503, body: 'down' },
  ]);
  const response = await client.fetch(new Request(server.url, { method: 'PUT', body: 'data' }));
  expect([response.status, await response.text()]).toEqual([503, 'down']);
  expect(requests.map(({ body }) => String(body))).toEqual(times(4, () => 'data'));
});

it.each([
  ['another version', { body: 'v2 is longer', headers: { etag: '"2"' } }],
  ['a redirect', { status: 302, body: 'moved', headers: { location: '/' } }],
])('does not put the body of %s under the first headers', async (_name, step) => {
  const { client, requests } = await scene([{ body: 'v', headers: { etag: '"1"' }, fault: 'cut-body' }, step]);
  const response = await client.fetch('/', { redirect: 'manual' });
  await until(() => requests.length === 2);
  expect((await failure(response.text())).cause.code).toBe('RESUME_FAILED');
});

it('does not pass a cut error body off as whole', async () => {
  const response = await (await scene([{ status: 400, fault: 'cut-body' }])).client.fetch('/');
  expect([response.status, (await failure(response.text())).message]).toEqual([400, 'terminated']);
});

it('does not resend a Request made from a stream', async () => {
  const { client, server, requests } = await scene([429, 200]);
  const response = await client.fetch(
    new Request(server.url, { method: 'PUT', body: new Blob(['a']).stream(), duplex: 'half' }),
  );
  expect([response.status, requests.length]).toEqual([429, 1]);
});

it('rejects a lost write with a TypeError that says what happened', async () => {
  const { client } = await scene(['reset']);
  const error = await failure(client.fetch('/', { method: 'POST' }));
  expect(error).toBeInstanceOf(TypeError);
  expect(error).toMatchObject({
    message: 'fetch failed',
    effect: 'unknown',
    cause: { name: 'NetworkError', stopReason: 'unsafe' },
  });
});

it.each(['stall', 'stall-body'])(
  "rejects with the signal's reason during a %s, and leaves no listener",
  async (step) => {
    const { client, requests } = await scene([step]);
    const controller = new AbortController();
    const fetching = client.fetch('/', { signal: controller.signal });
    const reading = failure(fetching.then((response) => response.text()));
    await (step === 'stall' ? until(() => requests.length) : fetching);
    controller.abort('my reason');
    expect(await reading).toBe('my reason');
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  },
);

it('lets events flow as they arrive, for longer than the default timeouts', async () => {
  let events;
  const url = await listen(
    http.createServer((_request, response) =>
      (events = response).writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders(),
    ),
  );
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const client = clientWith();
  const reader = (await client.fetch(url, { method: 'POST' })).body.pipeThrough(new TextDecoderStream()).getReader();
  for (const event of ['a', 'b', 'c']) {
    vi.advanceTimersByTime(200_000);
    events.write(event);
    expect((await reader.read()).value).toBe(event);
  }
  await reader.cancel();
  await new Promise((resolve) => events.on('close', resolve));
});

describe('real SDKs, with their own retries off, ride out faults', () => {
  it('stripe, under one idempotency key', async () => {
    const { client, server, requests } = await scene(['reset', 500, 429, { body: { id: 'cus_1' } }]);
    const { hostname: host, port } = new URL(server.url);
    const httpClient = Stripe.createFetchHttpClient(client.extend({ idempotencyKey: true }).fetch);
    const stripe = new Stripe('sk_test_1', {
      host,
      port,
      protocol: 'http',
      maxNetworkRetries: 0,
      telemetry: false,
      httpClient,
    });
    expect((await stripe.customers.create({ name: 'A' })).id).toBe('cus_1');
    expect(requests[0].headers['idempotency-key']).toBeTruthy();
    expect(requests.map(({ headers, body }) => `${headers['idempotency-key']} ${body}`)).toEqual(
      times(4, () => `${requests[0].headers['idempotency-key']} name=A`),
    );
  });

  it('@octokit/core', async () => {
    const limited = { status: 403, headers: { 'retry-after': '0' } };
    const server = await serve([
      502,
      limited,
      { body: { login: 'x' }, fault: 'cut-body' },
      { body: { login: 'octocat' } },
      404,
    ]);
    const { fetch } = clientWith({ ...githubPolicy, baseUrl: server.url, retry: quick });
    const octokit = new Octokit({ baseUrl: server.url, request: { fetch } });
    expect((await octokit.request('GET /user')).data).toEqual({ login: 'octocat' });
    expect((await failure(octokit.request('GET /user'))).status).toBe(404);
  });

  it('postmark, without sending twice', async () => {
    const fake = await startFakePostmark();
    onTestFinished(() => fake.close());
    fake.fail(['throttle', 'throttle', undefined, 'lost-reply']);
    const { fetch } = clientWith({ retry: quick });
    const postmark = new ServerClient('token', { useHttps: false, requestHost: new URL(fake.url).host, fetch });
    const message = { From: 'a@example.com', To: 'b@example.com', Subject: 'Hi', TextBody: 'Hi' };
    expect((await postmark.sendEmail(message)).ErrorCode).toBe(0);
    await failure(postmark.sendEmail(message));
    expect(fake.deliveries).toHaveLength(2);
  });
});
