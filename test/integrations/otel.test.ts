import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { expect, it } from 'vitest';
import { openTelemetry } from 'got-through/otel';
import { startSdk } from '../support/otel.js';
import { failure, scene, times } from '../support/servers.js';

it('gives a call that took three attempts its spans, context and metrics, and no secret', async () => {
  const heard = [];
  const options = { ...openTelemetry(), auth: { bearer: 'MARKER' }, onEvent: ({ type }) => heard.push(type) };
  const { client, server, requests } = await scene([{ status: 503, body: 'MARKER' }, 'reset', 200], options);
  const { readSpans, readMetrics } = startSdk();
  await trace.getTracer('test').startActiveSpan('parent', async (span) => {
    await client.put('/users/{id}', { params: { id: 7 }, query: { key: 'MARKER' }, json: 'MARKER' });
    span.end();
  });

  const [first, second, third, call, parent] = readSpans();
  const attempts = [first, second, third];
  const idOf = (span) => span.spanContext().spanId;
  expect([call.name, call.kind, call.status.code, call.parentSpanContext.spanId]).toEqual([
    'PUT /users/{id}',
    SpanKind.INTERNAL,
    SpanStatusCode.UNSET,
    idOf(parent),
  ]);
  expect(attempts.map((span) => [span.kind, span.parentSpanContext.spanId])).toEqual(
    attempts.map(() => [SpanKind.CLIENT, idOf(call)]),
  );
  expect(first.attributes).toMatchObject({
    'http.request.method': 'PUT',
    'url.full': `${server.url}/users/7`,
    'url.template': '/users/{id}',
    'server.address': '127.0.0.1',
    'server.port': Number(new URL(server.url).port),
  });
  const row = ({ attributes, status }) => [
    attributes['http.request.resend_count'],
    attributes['http.response.status_code'],
    attributes['error.type'],
    status.code,
  ];
  expect(attempts.map(row)).toEqual([
    [undefined, 503, '503', SpanStatusCode.ERROR],
    [1, undefined, 'ECONNRESET', SpanStatusCode.ERROR],
    [2, 200, undefined, SpanStatusCode.UNSET],
  ]);
  expect(requests.map(({ headers }) => headers.traceparent)).toEqual(
    attempts.map((span) => `00-${parent.spanContext().traceId}-${idOf(span)}-01`),
  );
  expect(heard.at(-1)).toBe('success');

  const points = await readMetrics();
  expect(points['http.client.request.duration']).toHaveLength(3);
  expect(points['got_through.call.duration']).toMatchObject([{ value: { count: 1 } }]);
  expect(points['got_through.retries']).toMatchObject([{ value: 2 }]);
  expect(
    JSON.stringify([
      points,
      readSpans().map(({ name, attributes, events, status }) => [name, attributes, events, status]),
    ]),
  ).not.toContain('MARKER');
});

it("records the breaker's state and its refusals", async () => {
  const { readSpans, readMetrics } = startSdk();
  const { client, server } = await scene([500], {
    ...openTelemetry(),
    retry: false,
    breaker: { consecutiveFailures: 1, openFor: '1h' },
  });
  await failure(client.get('/'));
  await failure(client.get('/'));
  expect(await readMetrics()).toMatchObject({
    'got_through.breaker.state': [{ value: 2, attributes: { 'got_through.scope': server.url } }],
    'got_through.refusals': [{ value: 1, attributes: { 'got_through.stop_reason': 'circuit-open' } }],
  });
  expect(readSpans().at(-1).attributes).toMatchObject({ 'error.type': 'CIRCUIT_OPEN', 'got_through.effect': 'none' });
});

it('changes no call when the tracer throws', async () => {
  const { client } = await scene([200], openTelemetry({ tracerProvider: { getTracer: () => JSON.parse('{') } }));
  expect((await client.get('/')).status).toBe(200);
});

it.each([
  ['/users/123', undefined],
  ['/users/alice', undefined],
  ['/{org}/users/123', '/{org}/users/{id}'],
  ['/{org}/users/0b9d6f0e-6a5c-4c1d-9d0e-3f1f4c7a2b11/keys', '/{org}/users/{id}/keys'],
  ['/{org}/customers/cus_NffrFeUfNV2Hib', '/{org}/customers/{id}'],
  ['/{org}/bounces/ann@example.com', '/{org}/bounces/{id}'],
  ['/rest/api/3/{org}', '/rest/api/3/{org}'],
  ['/2/oauth2/2010-04-01/{org}.json', '/2/oauth2/2010-04-01/{org}.json'],
])('with params on the client, the template of %s is %s', async (path, template) => {
  const { readSpans, readMetrics } = startSdk();
  const { client } = await scene([200], { ...openTelemetry(), params: { org: 'acme' } });
  await client.get(path);
  const name = template ? `GET ${template}` : 'GET';
  expect(readSpans().map((span) => [span.name, span.attributes['url.template']])).toEqual(
    times(2, () => [name, template]),
  );
  const points = Object.values(await readMetrics()).flat();
  expect(points.map(({ attributes }) => attributes['url.template'])).toEqual([template, template]);
});

it('keeps the templates few, when names are written into them', async () => {
  const { readSpans, readMetrics } = startSdk();
  const { client } = await scene([200], { ...openTelemetry(), params: { key: 1 } });
  const signal = AbortSignal.abort();
  for (let team = 0; team < 600; team++) await failure(client.get(`/team${team}/{key}`, { signal }));
  expect((await readMetrics())['got_through.call.duration']).toHaveLength(65);
  expect(readSpans().at(-1).name).toBe('GET /{id}/{key}');
});

it("shows a learned limit, why a call waited, and a route's own breaker", async () => {
  const { readSpans, readMetrics } = startSdk();
  const statuses = { '/quota': 429, '/broken': 500, '/well': 200 };
  const { client } = await scene(({ url }) => statuses[url], { ...openTelemetry(), retry: false });
  for (let round = 0; round < 20; round++) await Promise.all([failure(client.get('/broken')), client.get('/well')]);
  await Promise.all(times(12, () => failure(client.get('/quota'))));
  await Promise.all(times(2, () => failure(client.get('/quota'))));

  const points = await readMetrics();
  expect(points['got_through.breaker.state']).toMatchObject([
    { value: 2, attributes: { 'got_through.route': '/broken' } },
  ]);
  expect(points['got_through.learned.limit']).toMatchObject([
    { value: 20, attributes: { 'got_through.limit': 'rate' } },
  ]);
  expect(points['got_through.wait.duration']).toMatchObject([
    { attributes: { 'got_through.wait.reason': 'learnedRate' } },
  ]);
  expect(readSpans().at(-1)).toMatchObject({
    attributes: { 'got_through.route': '/quota' },
    events: [{ name: 'got_through.wait' }],
  });
});
