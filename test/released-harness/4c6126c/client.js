import assert from 'node:assert/strict';
import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { header, lines, mockHost, serve } from '../stand-ins.js';

const origin = 'https://api.example.com';

export const client = {
  async 'manual/readme-first-calls.ts'({ load }) {
    process.env.API_TOKEN = 'test-token';
    const requests = mockHost(origin, [503], [200, { id: 7 }], [409], [201]);
    assert.deepEqual((await load({ expose: ['body'] })).body, { id: 7 });
    assert.deepEqual(lines(requests), ['GET /v1/users/7', 'GET /v1/users/7', 'POST /v1/orders', 'POST /v1/orders']);
    assert.deepEqual(header(requests, 'authorization'), Array(4).fill('Bearer test-token'));
    const [refused, accepted] = requests.slice(2);
    assert.deepEqual(accepted.body, { item: 'widget' });
    assert.ok(refused.headers['idempotency-key']);
    assert.equal(accepted.headers['idempotency-key'], refused.headers['idempotency-key']);
    assert.ok(accepted.at - refused.at > 1900, 'The callback asks for a wait of 2 s.');
  },

  async 'manual/options-schema.ts'({ load }) {
    const requests = mockHost(origin, [200, { id: 7, name: 'Ada' }, { etag: '"1"' }], [200, { id: 7, name: 7 }]);
    const { printed, status, headers, url, attempts } = await load({
      expose: ['status', 'headers', 'url', 'attempts'],
    });
    assert.deepEqual(
      [printed, status, headers.etag, url, attempts.length],
      ['Ada\n', 200, '"1"', `${origin}/v1/users/7`, 1],
    );
    assert.deepEqual(lines(requests), ['GET /v1/users/7']);
    await assert.rejects(load(), { code: 'SCHEMA_MISMATCH' });
  },

  async 'manual/cache-feed.ts'({ load }) {
    const requests = mockHost('https://example.com', [200, '<feed/>', { 'content-type': 'application/xml' }]);
    const { feeds, body, cache } = await load({ expose: ['feeds', 'body', 'cache'] });
    const again = await feeds.get('https://example.com/feed.xml');
    assert.deepEqual([cache, body, again.cache, again.body], ['miss', '<feed/>', 'hit', '<feed/>']);
    assert.deepEqual(lines(requests), ['GET /feed.xml']);
  },

  async 'manual/errors-effect.ts'({ load }) {
    const { server, api } = await serve([{ status: 422, body: 'Out of stock' }, 'reset']);
    const order = () => load({ globals: { api } });
    assert.equal((await order()).printed, 'Refused: Out of stock\n');
    await assert.rejects(order(), { effect: 'unknown' });
    assert.deepEqual(lines(server.requests), ['POST /orders', 'POST /orders']);
    await server.down();
    assert.equal((await order()).printed, 'No order was made.\n');
    await server.close();
  },

  async 'manual/overload-scopes.ts'({ load }) {
    const requests = mockHost(origin, [200, []]);
    const { api, printed } = await load({ expose: ['api'] });
    assert.deepEqual([lines(requests), header(requests, 'x-tenant')], [['GET /reports'], ['acme']]);
    assert.match(printed, /'tenant acme'/);
    const { breaker, tokens, pausedFor, inFlight, queued } = api.stats()['tenant acme'];
    assert.deepEqual([breaker, typeof tokens, pausedFor, inFlight, queued], ['closed', 'number', 0, 0, 0]);
  },

  async 'manual/policy-files-parse.ts'({ load, folder }) {
    copyFileSync(new URL('policy-files-payments.json', folder), 'payments.policy.json');
    Object.assign(process.env, { TIMEOUT: '4s', ATTEMPTS: '2' });
    const requests = mockHost(origin, [502], [200, { paid: true }]);
    const { api, printed, fromEnvironment } = await load({ expose: ['api', 'fromEnvironment'] });
    assert.match(printed, /at most \d of the 8 attempts/);
    assert.equal(fromEnvironment.retry.attempts, 2);
    assert.deepEqual((await api.get('/payments')).body, { paid: true });
    assert.ok(requests[1].at - requests[0].at > 450, 'The file asks for a first wait of at least half a second.');
    const { $schema } = JSON.parse(readFileSync('payments.policy.json', 'utf8'));
    assert.ok(existsSync(new URL(`../../${$schema}`, import.meta.url)), `${$schema} is not in the package.`);
  },

  async 'manual/retry-callbacks.ts'({ load }) {
    const { server } = await serve([423, { body: 'unlocked' }, 423]);
    const { api } = await load({ expose: ['api'] });
    assert.equal((await api.get(server.url)).body, 'unlocked');
    assert.ok(server.requests[1].at - server.requests[0].at > 450, 'onLock asks for a wait of 500 ms.');
    await assert.rejects(api.get(server.url, { timeout: { total: 990 } }), { status: 423 });
    assert.equal(server.requests.length, 3, 'notWhenLate forbids a retry in the last second.');
    await server.close();
  },

  async 'manual/retry-any-work.ts'({ load }) {
    const signals = [];
    async function readRows(signal) {
      if (signals.push(signal) === 1)
        throw Object.assign(new Error('The connection was reset.'), { code: 'ECONNRESET' });
      return ['Ada'];
    }
    assert.deepEqual((await load({ globals: { readRows }, expose: ['rows'] })).rows, ['Ada']);
    assert.deepEqual(
      signals.map((signal) => signal instanceof AbortSignal),
      [true, true],
    );
  },

  async 'manual/testing-fault-server.ts'({ load }) {
    const { server } = await load({ expose: ['server'] });
    assert.deepEqual(lines(server.requests), Array(3).fill('GET /health'));
  },
};
