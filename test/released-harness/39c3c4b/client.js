import assert from 'node:assert/strict';
import { lines, mockHost, serve } from '../stand-ins.js';

const origin = 'https://api.example.com';

export const client = {
  async 'manual/bodies-form.ts'({ load }) {
    const { server, api } = await serve([201]);
    await load({ globals: { api } });
    assert.deepEqual(lines(server.requests), ['POST /orders']);
    const [{ headers, body }] = server.requests;
    assert.match(headers['content-type'], /^application\/x-www-form-urlencoded/);
    assert.equal(decodeURIComponent(body), 'tag=a&tag=b&metadata[plan]=team&items[0][price]=p1');
    await server.close();
  },

  async 'manual/limits-response-bytes.ts'({ load }) {
    const overTheDefault = 110_000_000;
    const requests = mockHost(origin, [200, Buffer.alloc(overTheDefault, 'x'), { 'content-type': 'text/plain' }]);
    assert.equal((await load({ expose: ['body'] })).body.length, overTheDefault);
    assert.deepEqual(lines(requests), ['GET /export']);
  },

  async 'manual/migrating-from-got.ts'({ load }) {
    const requests = mockHost(origin, [200, [{ id: 7 }]], [500]);
    const { api, body } = await load({ expose: ['api', 'body'] });
    assert.deepEqual(body, [{ id: 7 }]);
    await assert.rejects(api.get('orders'), { status: 500 });
    assert.deepEqual(lines(requests), ['GET /users?page=2', ...Array(3).fill('GET /orders')]);
  },

  async 'manual/pagination-links.ts'({ load }) {
    const { server, api } = await serve([
      { body: [{ title: 'First' }, { title: 'Second' }], headers: { link: '</issues?page=2>; rel="next"' } },
      502,
      { body: [{ title: 'Third' }] },
    ]);
    assert.equal((await load({ globals: { github: api } })).printed, 'First\nSecond\nThird\n');
    assert.deepEqual(lines(server.requests), ['GET /issues?per_page=100', 'GET /issues?page=2', 'GET /issues?page=2']);
    await server.close();
  },

  async 'manual/pagination-cursors.ts'({ load }) {
    const { server, api } = await serve([
      { body: { orders: ['a'], cursor: 'after-a' } },
      { body: { orders: ['b'], cursor: null } },
    ]);
    assert.equal((await load({ globals: { api } })).printed, "[ 'a' ]\n[ 'b' ]\n");
    assert.deepEqual(lines(server.requests), ['GET /orders?status=open', 'GET /orders?status=open&cursor=after-a']);
    await server.close();
  },

  async 'manual/stacks-require.cjs'({ load }) {
    const { createClient, createPostmark } = await load({ expose: ['createClient', 'createPostmark'] });
    const { server } = await serve([{ body: 'Hello.' }, { body: { Sent: 12 } }]);
    assert.equal((await createClient().get(server.url)).body, 'Hello.');
    assert.equal((await createPostmark({ serverToken: 'test', baseUrl: server.url }).getOutboundOverview()).Sent, 12);
    await server.close();
  },
};
