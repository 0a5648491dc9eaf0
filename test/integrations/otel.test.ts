import { context, metrics, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect, it, onTestFinished } from 'vitest';
import { openTelemetry } from 'got-through/otel';
import { failure, scene } from '../support/servers.js';

/** Registers the real SDK globally, until the test ends. */
function startSdk() {
  const spans = new InMemorySpanExporter();
  const exporter = new InMemoryMetricExporter(AggregationTemporality.CUMULATIVE);
  const meters = new MeterProvider({
    readers: [new PeriodicExportingMetricReader({ exporter, exportIntervalMillis: 3_600_000 })],
  });
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
  metrics.setGlobalMeterProvider(meters);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  onTestFinished(async () => {
    await meters.shutdown();
    for (const api of [trace, metrics, context, propagation]) api.disable();
  });
  const readMetrics = async () => {
    await meters.forceFlush();
    return Object.fromEntries(
      exporter
        .getMetrics()
        .at(-1)
        .scopeMetrics[0].metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints]),
    );
  };
  return { readSpans: () => spans.getFinishedSpans(), readMetrics };
}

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
