import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { header, lines, serve } from '../stand-ins.js';

export const recipes = {
  async 'manual/recipes-charge-once.ts'({ load }) {
    const { server, api } = await serve(['reset', 201]);
    await load({ globals: { payments: api, order: { id: '42', cents: 1999 } } });
    assert.deepEqual(lines(server.requests), ['POST /charges', 'POST /charges']);
    assert.deepEqual(header(server.requests, 'idempotency-key'), ['order-42', 'order-42']);
    assert.deepEqual(JSON.parse(server.requests[1].body), { amount: 1999 });
    await server.close();
  },

  async 'manual/recipes-requeue.ts'({ load }) {
    const { server, api } = await serve([201, 422, 'reset', { status: 429, headers: { 'retry-after': '3600' } }]);
    async function transfer() {
      let outcome = 'done';
      const job = {
        data: { cents: 5 },
        requeue: (delay) => (outcome = delay),
        flagForReview: () => (outcome = 'flagged'),
      };
      await load({ globals: { api, job } });
      return outcome;
    }
    assert.deepEqual([await transfer(), await transfer(), await transfer()], ['done', 'flagged', 'flagged']);
    assert.ok((await transfer()) > 3_500_000, 'The job is put back for the hour that the server asked for.');
    assert.deepEqual(lines(server.requests), Array(4).fill('POST /transfers'));
    await server.close();
  },

  async 'manual/recipes-refresh-token.ts'({ load }) {
    const { server } = await serve(({ headers }) => (headers.authorization === 'Bearer token-2' ? 200 : 401));
    let logIns = 0;
    const { api } = await load({ globals: { logIn: async () => `token-${++logIns}` }, expose: ['api'] });
    await api.get(server.url);
    await api.get(server.url);
    assert.deepEqual(header(server.requests, 'authorization'), ['Bearer token-1', 'Bearer token-2', 'Bearer token-2']);
    await server.close();
  },

  async 'manual/recipes-sign.ts'({ load }) {
    const { server } = await serve([{ status: 429, headers: { 'retry-after': '1' } }, 200]);
    const { api } = await load({ globals: { secret: 'test-secret' }, expose: ['api'] });
    await api.post(server.url, { json: { item: 'widget' } });
    const times = header(server.requests, 'x-timestamp');
    const sign = (time) => createHmac('sha256', 'test-secret').update(`${time}{"item":"widget"}`).digest('hex');
    assert.equal(new Set(times).size, 2);
    assert.deepEqual(header(server.requests, 'x-signature'), times.map(sign));
    await server.close();
  },

  async 'manual/recipes-caller-gone.ts'({ load }) {
    const caller = new AbortController();
    const { server, api } = await serve((_request, index) => {
      if (index === 0) return { body: { widget: 5 } };
      caller.abort();
      return 'stall';
    });
    const calls = [];
    const watched = { get: (...args) => calls[calls.push(api.get(...args)) - 1] };

    // The block keeps no reference to its server, and does not listen.
    const { createServer } = http;
    let front;
    http.createServer = (handler) => (front = createServer(handler));
    await load({ globals: { api: watched } });
    await once(front.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${front.address().port}`;

    assert.deepEqual(await (await fetch(url)).json(), { widget: 5 });
    await assert.rejects(fetch(url, { signal: caller.signal }));
    await assert.rejects(calls[1], { name: 'AbortError' });
    assert.deepEqual(lines(server.requests), ['GET /prices', 'GET /prices']);
    front.close().closeAllConnections();
    await server.close();
  },
};
