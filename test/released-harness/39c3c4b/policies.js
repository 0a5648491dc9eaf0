import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { CircuitOpenError } from 'got-through';
import { header, lines, mockHost, serve } from '../stand-ins.js';

const origin = 'https://api.example.com';

export const policies = {
  async 'manual/retry-reads-and-writes.ts'({ load }) {
    const requests = mockHost(origin, [500], [200], [201], [500], [201], [200], [500]);
    await load();
    assert.deepEqual(lines(requests), ['GET /orders', 'GET /orders', ...Array(3).fill('POST /orders')]);
    const [none, key, repeated] = header(requests.slice(2), 'idempotency-key');
    assert.deepEqual([none, typeof key, repeated], [undefined, 'string', key]);

    await assert.rejects(load(), { status: 500, effect: 'unknown', stopReason: 'unsafe' });
    assert.deepEqual(lines(requests.slice(5)), ['GET /orders', 'POST /orders']);
  },

  async 'manual/retry-idempotent.ts'({ load }) {
    const { server } = await serve([500, 200, 500, 200, 500]);
    const { api } = await load({ expose: ['api'] });
    await api.post(`${server.url}/search`);
    await api.get(`${server.url}/orders`);
    await assert.rejects(api.post(`${server.url}/orders`), { effect: 'unknown', stopReason: 'unsafe' });
    assert.deepEqual(lines(server.requests), [
      'POST /search',
      'POST /search',
      'GET /orders',
      'GET /orders',
      'POST /orders',
    ]);
    await server.close();
  },

  async 'manual/retry-classify.ts'({ load }) {
    const { server } = await serve([{ status: 503, headers: { 'retry-after': '0' } }, 201, 503]);
    const { api } = await load({ expose: ['api'] });
    assert.equal((await api.post(server.url)).status, 201);
    await assert.rejects(api.post(server.url), { status: 503, effect: 'unknown' });
    assert.equal(server.requests.length, 3);
    await server.close();
  },

  async 'manual/overload-limits.ts'({ load }) {
    let answerFirst;
    const late = new Promise((resolve) => (answerFirst = resolve));
    let [inFlight, mostInFlight] = [0, 0];
    async function slowly() {
      mostInFlight = Math.max(mostInFlight, ++inFlight);
      await sleep(400);
      inFlight--;
      return [200];
    }
    const requests = mockHost(origin, () => late, [200], slowly);
    const { api } = await load({ expose: ['api'] });
    assert.deepEqual(
      lines(requests),
      ['GET /prices', 'GET /prices'],
      'The hedge answers while the first request hangs.',
    );
    answerFirst([200]);

    await Promise.all(Array.from({ length: 30 }, () => api.get('/stock')));
    assert.equal(requests.length, 32);
    assert.ok(mostInFlight <= 20, `${mostInFlight} requests were in flight at once.`);
  },

  async 'manual/overload-thresholds.ts'({ load }) {
    const { server } = await serve((_request, index) => (index % 5 < 2 ? 500 : 200));
    const { api } = await load({ expose: ['api'] });
    const isRefused = (path) =>
      api.get(`${server.url}${path}`, { retry: { attempts: 1 } }).then(
        () => false,
        (error) => error instanceof CircuitOpenError,
      );
    let calls = 0;
    while (calls < 200 && !(await isRefused('/orders'))) calls++;
    assert.ok(calls >= 50 && calls < 200, `With 40% failing, the breaker let ${calls} calls through.`);
    assert.equal(server.requests.length, calls);
    await server.close();
  },
};
