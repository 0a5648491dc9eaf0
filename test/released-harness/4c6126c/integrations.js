import assert from 'node:assert/strict';
import { lines, mockHost, serve } from '../stand-ins.js';

const origin = 'https://api.example.com';

export const integrations = {
  async 'manual/fleet-redis.ts'({ load }) {
    const requests = mockHost(origin, [200, []]);
    const { api, redis } = await load({ expose: ['api', 'redis'] });
    const permitKeys = () => redis.keys('billing:*:rate:*');
    // On a busy machine the client may take Redis for down at first, and go on without it for a while.
    for (let calls = 0; calls < 50 && (await permitKeys()).length === 0; calls++) {
      await api.get('/invoices');
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    assert.equal(lines(requests)[0], 'GET /invoices');
    assert.notDeepEqual(await permitKeys(), []);
    await api.close();
    await redis.close();
  },

  async 'manual/observability-events.ts'({ load, capture }) {
    const { server } = await serve([502, 200, 404]);
    const { api } = await load({ expose: ['api'] });
    const printed = await capture(async () => {
      await api.get(server.url);
      await assert.rejects(api.get(server.url), { status: 404 });
    });
    const events = printed
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.equal(events.find(({ type }) => type === 'retry').status, 502);
    assert.equal(events.find(({ type }) => type === 'failure').error.status, 404);
    await server.close();
  },

  async 'manual/observability-open-telemetry.ts'({ load }) {
    const { SpanKind, trace } = await import('@opentelemetry/api');
    const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } =
      await import('@opentelemetry/sdk-trace-base');
    const exporter = new InMemorySpanExporter();
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    mockHost(origin, [200, []]);
    const { api } = await load({ expose: ['api'] });
    await api.get('/users');
    const spanOf = (wanted) => exporter.getFinishedSpans().find(({ kind }) => kind === wanted);
    assert.equal(spanOf(SpanKind.CLIENT).attributes['url.full'], `${origin}/users`);
    assert.equal(spanOf(SpanKind.CLIENT).parentSpanContext.spanId, spanOf(SpanKind.INTERNAL).spanContext().spanId);
  },
};
