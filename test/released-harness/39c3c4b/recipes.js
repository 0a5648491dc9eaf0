import assert from 'node:assert/strict';
import { createClient } from 'got-through';
import { header, lines, quickRetry, serve } from '../stand-ins.js';

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

export const recipes = {
  async 'manual/recipes-fall-back.ts'({ load }) {
    const { server, api } = await serve([200, { body: ['tea'] }, 401, { body: [7] }, 503]);
    const { suggestionsFor } = await load();
    // The program allows a call 1 s, which a busy machine can spend on loading the transport.
    await api.get('/health');
    assert.deepEqual(await suggestionsFor(api, 'ada'), ['tea']);
    await assert.rejects(suggestionsFor(api, 'ada'), { status: 401 });
    await assert.rejects(suggestionsFor(api, 'ada'), { code: 'SCHEMA_MISMATCH' });
    assert.deepEqual(await suggestionsFor(api, 'ada'), []);
    assert.deepEqual(lines(server.requests.slice(1, 5)), Array(4).fill('GET /users/ada/suggestions'));
    await server.close();
  },

  async 'manual/recipes-every-page.ts'({ load }) {
    const [a, b, c] = [{ id: 'a' }, { id: 'b' }, { id: 'c' }];
    const { server, api } = await serve([
      { body: { data: [a, b], has_more: true } },
      { body: { data: [c], has_more: false } },
    ]);
    assert.deepEqual(await collect((await load()).customers(api)), [a, b, c]);
    assert.deepEqual(lines(server.requests), ['GET /customers?limit=100', 'GET /customers?limit=100&starting_after=b']);
    await server.close();
  },

  async 'manual/recipes-refresh-token.ts'({ load }) {
    const { server } = await serve(({ headers }) => (headers.authorization === 'Bearer token-3' ? 200 : 401));
    let logIns = 0;
    const api = (await load()).withLogin(server.url, async () => {
      if (++logIns === 1) throw new Error('The login is down.');
      return `token-${logIns}`;
    });
    await assert.rejects(api.get('/orders'), { effect: 'none' });
    await api.get('/orders');
    await api.get('/orders');
    assert.deepEqual(header(server.requests, 'authorization'), ['Bearer token-2', 'Bearer token-3', 'Bearer token-3']);
    await server.close();
  },

  async 'manual/recipes-server-sent-events.ts'({ load }) {
    const headers = { 'content-type': 'text/event-stream' };
    const { server, api } = await serve([
      { headers, body: 'retry: 1\n\nid: 1\ndata: first\n\n' },
      502,
      { headers, body: 'id: 2\ndata: second\n\n' },
      204,
    ]);
    const events = await collect((await load()).events(api, '/events'));
    assert.deepEqual(
      events.map(({ data }) => data),
      ['first', 'second'],
    );
    assert.deepEqual(header(server.requests, 'last-event-id'), [undefined, '1', '1', '2']);
    await server.close();
  },

  async 'manual/recipes-nest.ts'({ load }) {
    const { NestFactory } = await import('@nestjs/core');
    const { server } = await serve(['reset', 201, 402]);
    process.env.PAYMENTS_URL = server.url;
    const { PaymentsModule, Checkout } = await load();
    const warnings = [];
    const logger = { log() {}, error: console.error, warn: (message) => warnings.push(message) };
    const app = await NestFactory.createApplicationContext(PaymentsModule, { logger });
    const checkout = app.get(Checkout);
    await checkout.charge({ id: '42', cents: 1999 });
    const declined = await checkout.charge({ id: '43', cents: 5 }).catch((error) => error);
    assert.deepEqual([declined.status, warnings], [402, [declined.message]]);
    await app.close();
    await assert.rejects(checkout.charge({ id: '44', cents: 5 }), { code: 'CLIENT_CLOSED' });
    assert.deepEqual(header(server.requests, 'idempotency-key'), ['order-42', 'order-42', 'order-43']);
    await server.close();
  },

  async 'manual/recipes-pino.ts'({ load }) {
    const { pino } = await import('pino');
    const written = [];
    const logger = pino({ level: 'debug' }, { write: (line) => written.push(line) });
    const { server } = await serve([502, 200, 404]);
    const api = createClient({
      auth: { bearer: 'test-token' },
      retry: quickRetry,
      onEvent: (await load()).logTo(logger),
    });
    await api.get(server.url);
    await assert.rejects(api.get(server.url), { status: 404 });
    const entryOf = (wanted) => written.map((line) => JSON.parse(line)).find(({ type }) => type === wanted);
    assert.deepEqual(
      ['attempt', 'retry', 'success', 'failure'].map((type) => logger.levels.labels[entryOf(type).level]),
      ['debug', 'warn', 'debug', 'error'],
    );
    const { stack, code, effect, attempts } = entryOf('failure').err;
    assert.deepEqual([typeof stack, typeof code, effect, attempts.length], ['string', 'string', 'none', 1]);
    assert.doesNotMatch(written.join(''), /test-token/);
    await server.close();
  },
};
