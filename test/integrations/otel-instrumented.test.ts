import http from 'node:http';
import { createRequire } from 'node:module';
import net from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { context, metrics, SpanKind, trace } from '@opentelemetry/api';
import { isTracingSuppressed, suppressTracing } from '@opentelemetry/core';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { UndiciInstrumentation } from '@opentelemetry/instrumentation-undici';
import { afterAll, describe, expect, it } from 'vitest';
import { openTelemetry } from 'got-through/otel';
import { undiciTransport } from 'got-through/undici';
import { certificate } from '../support/certificates.js';
import { startSdk } from '../support/otel.js';
import { clientWith, listen, quick, serve, times } from '../support/servers.js';

const instrumentations = [
  new HttpInstrumentation({
    disableIncomingRequestInstrumentation: true,
    ignoreOutgoingRequestHook: ({ path }) => path === '/ignored',
  }),
  new UndiciInstrumentation({ ignoreRequestHook: ({ path }) => path === '/ignored' }),
];
// A module is patched when it is next required.
for (const name of ['http', 'https']) createRequire(import.meta.url)(name);
afterAll(() => instrumentations.forEach((each) => each.disable()));

const inSpan = (work) =>
  trace.getTracer('test').startActiveSpan('caller', async (span) => {
    await work();
    span.end();
    return span.spanContext();
  });
const headerOf = (span) => `00-${span.spanContext().traceId}-${span.spanContext().spanId}-01`;
const sentHeaders = ({ requests }) => requests.map(({ headers }) => headers.traceparent);

describe.each([
  ['got', undefined],
  ['undici', undiciTransport()],
])('on %s, with the instrumentations of http and undici on', (_name, transport) => {
  async function setUp(steps, options = openTelemetry(), serverOptions?) {
    const { readSpans, readMetrics } = startSdk();
    for (const each of instrumentations) {
      each.setTracerProvider(trace.getTracerProvider());
      each.setMeterProvider(metrics.getMeterProvider());
    }
    const server = await serve(steps, serverOptions);
    const client = clientWith({ baseUrl: server.url, transport, retry: quick, ...options });
    const attempts = () => readSpans().filter(({ kind }) => kind === SpanKind.CLIENT);
    const counted = async () =>
      (await readMetrics())['http.client.request.duration'].reduce((sum, { value }) => sum + value.count, 0);
    const expectEachOnce = async (count) => {
      expect(attempts().map((span) => span.instrumentationScope.name)).toEqual(times(count, () => 'got-through'));
      expect(sentHeaders(server).sort()).toEqual(attempts().map(headerOf).sort());
      await expect.poll(counted, { timeout: 10_000 }).toBe(count);
    };
    return { server, client, attempts, counted, expectEachOnce };
  }

  it.each([
    ['get', (client) => client.get('/')],
    ['put', (client) => client.put('/', { body: () => Readable.from(['a']) })],
    ['stream', async (client) => text((await client.stream('/')).body)],
    ['fetch', async (client) => (await client.fetch('/')).text()],
  ])('each attempt of a %s has one span, one header and one duration', async (_way, call) => {
    const { client, attempts, expectEachOnce } = await setUp([503, 'reset', { body: 'ok' }]);
    await call(client);
    await call(client);
    await expect.poll(attempts).toHaveLength(4);
    await expectEachOnce(4);
    expect(new Set(attempts().map((span) => span.spanContext().traceId)).size).toBe(2);
  });

  it('so has each copy of a hedged call', async () => {
    let answer;
    const copyHasCome = new Promise((resolve) => (answer = resolve));
    const steps = (_request, index) => (index === 0 ? copyHasCome : (answer(200), 'stall'));
    const { client, expectEachOnce } = await setUp(steps, { ...openTelemetry(), hedge: { after: 10 } });
    await client.get('/');
    await expectEachOnce(2);
  });

  it('so has an attempt through a tunnel', async () => {
    const proxy = http.createServer().on('connect', ({ url }, socket) => {
      const onward = net.connect(Number(url.split(':')[1]), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
      socket.on('error', () => {}).on('close', () => onward.destroy());
      socket.pipe(onward.on('error', () => {})).pipe(socket);
    });
    const tls = await certificate('server');
    const options = { ...openTelemetry(), proxy: await listen(proxy), tls: { ca: tls.cert } };
    const { client, expectEachOnce } = await setUp([503, 200], options, { tls });
    await client.get('/');
    await expectEachOnce(2);
  });

  it('so has a request that the instrumentation is told to ignore', async () => {
    const { client, expectEachOnce } = await setUp([200]);
    await client.get('/ignored');
    await client.get('/');
    await expectEachOnce(2);
  });

  it("a traceparent of the caller's gives way to the attempt's", async () => {
    const { client, expectEachOnce } = await setUp([200]);
    await client.get('/', { headers: { TraceParent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` } });
    await expectEachOnce(1);
  });

  it('redirects stay in one span, whose context reaches another origin too', async () => {
    const other = await serve([200]);
    const to = (location) => ({ status: 302, headers: { location } });
    const { client, server, attempts, counted } = await setUp([to('/next'), to(other.url)]);
    await client.get('/');
    expect(attempts()).toHaveLength(1);
    expect([server, other].flatMap(sentHeaders)).toEqual(times(3, () => headerOf(attempts()[0])));
    await expect.poll(counted, { timeout: 10_000 }).toBe(3);
  });

  it("the user's callbacks, listeners and later code are traced as the caller's", async () => {
    const seen = new Map();
    const note = (where) =>
      void seen.set(where, [isTracingSuppressed(context.active()), trace.getActiveSpan()?.spanContext().spanId]);
    const { client } = await setUp([{ headers: { 'set-cookie': 'a=b' }, body: 'x'.repeat(300_000) }], {
      ...openTelemetry(),
      cookieJar: { getCookieString: async () => note('jar read') ?? '', setCookie: async () => note('jar write') },
      onEvent: ({ type }) => note(type),
    });
    async function* upload() {
      note('upload');
      yield 'a';
    }
    const { spanId } = await inSpan(async () => {
      const { body } = await client.stream('/', { method: 'PUT', body: () => Readable.from(upload()) });
      await new Promise((resolve) => body.on('data', () => note('data')).on('end', resolve));
      await client.close();
      note('later');
    });
    const places = ['attempt', 'jar read', 'upload', 'jar write', 'data', 'success', 'later'];
    expect(Object.fromEntries(seen)).toEqual(Object.fromEntries(places.map((where) => [where, [false, spanId]])));
  });

  it('a call whose caller suppressed tracing has no span and no header, and the next has both', async () => {
    const { client, server, attempts, counted } = await setUp([200]);
    await context.with(suppressTracing(context.active()), () => client.get('/'));
    await client.get('/');
    expect(sentHeaders(server)).toEqual([undefined, ...attempts().map(headerOf)]);
    expect(await counted()).toBe(2);
  });

  it("without openTelemetry(), each attempt is its own caller's child, after a queue and a backoff too", async () => {
    const failedOnce = new Set();
    const steps = ({ url }) => (failedOnce.has(url) ? 200 : (failedOnce.add(url), 503));
    const options = { concurrency: { limit: 1 }, rateLimit: { limit: 2, per: 20 } };
    const { client, server, attempts } = await setUp(steps, options);
    const callers = await Promise.all(times(3, (index) => inSpan(() => client.get(`/${index}`))));
    const parents = attempts().map((span) => [span.attributes['url.full'].at(-1), span.parentSpanContext.spanId]);
    expect(parents.sort()).toEqual(callers.flatMap(({ spanId }, index) => times(2, () => [String(index), spanId])));
    expect(sentHeaders(server).sort()).toEqual(attempts().map(headerOf).sort());
  });
});
