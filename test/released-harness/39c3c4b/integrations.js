import assert from 'node:assert/strict';
import { header, lines, mockHost } from '../stand-ins.js';

const origin = 'https://api.example.com';

export const integrations = {
  async 'manual/oauth-client-credentials.ts'({ load }) {
    process.env.CLIENT_SECRET = 'secret';
    const grant = (token) => [200, { access_token: token, token_type: 'Bearer', expires_in: 3600 }];
    const logins = mockHost('https://login.example.com', grant('first'), grant('second'));
    const requests = mockHost(origin, [200], [200], [401], [200]);
    const { api } = await load({ expose: ['api'] });
    await Promise.all([api.get('/orders'), api.get('/orders')]);
    assert.deepEqual(lines(logins), ['POST /oauth/token']);
    assert.equal(logins[0].headers.authorization, `Basic ${btoa('orders-service:secret')}`);
    assert.deepEqual(Object.fromEntries(new URLSearchParams(logins[0].body)), {
      grant_type: 'client_credentials',
      scope: 'orders:read',
    });
    await api.get('/orders');
    assert.deepEqual(header(requests, 'authorization'), [...Array(3).fill('Bearer first'), 'Bearer second']);
  },

  async 'manual/observability-templates.ts'({ load }) {
    const { SpanKind, trace } = await import('@opentelemetry/api');
    const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } =
      await import('@opentelemetry/sdk-trace-base');
    const exporter = new InMemorySpanExporter();
    trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    const requests = mockHost(origin, [200]);
    await load();
    assert.deepEqual(lines(requests), ['GET /users/7', 'GET /orgs/42/users/7', 'GET /users/7']);
    const spans = exporter.getFinishedSpans().filter(({ kind }) => kind === SpanKind.CLIENT);
    assert.deepEqual(
      spans.map(({ name, attributes }) => [name, attributes['url.template']]),
      [
        ['GET /users/{id}', '/users/{id}'],
        ['GET /orgs/{id}/users/{id}', '/orgs/{id}/users/{id}'],
        ['GET', undefined],
      ],
    );
  },
};
