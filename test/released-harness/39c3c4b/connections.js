import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { lines, mockHost, serve } from '../stand-ins.js';

export const connections = {
  async 'manual/addresses-public-only.ts'({ load }) {
    const { server } = await serve([200]);
    const post = async (customerUrl) => (await load({ globals: { customerUrl } })).printed;
    assert.deepEqual([await post(server.url), server.connections], ['That URL is not public.\n', 0]);
    await server.close();

    const requests = mockHost('https://customer.example.com', [200]);
    assert.equal(await post('https://customer.example.com/hooks'), '');
    assert.deepEqual([lines(requests), requests[0].body], [['POST /hooks'], { event: 'paid' }]);
  },

  async 'manual/connections-failover.ts'({ load }) {
    const europe = mockHost('https://eu.example.com', [502]);
    const america = mockHost('https://us.example.com', [200, { id: 7 }]);
    assert.equal((await load()).printed, 'https://us.example.com/api/v1/users/7\n');
    assert.deepEqual([lines(europe), lines(america)], [['GET /v1/users/7'], ['GET /api/v1/users/7']]);
  },

  async 'manual/connections-unix-socket.ts'({ load }) {
    const requests = [];
    const server = createServer((request, response) => {
      requests.push(request);
      response.end();
    });
    const path = resolve('own.sock');
    await once(server.listen(path), 'listening');
    await load({ replace: { '/var/run/docker.sock': path } });
    assert.deepEqual([lines(requests), requests[0].headers.host], [['GET /containers/json'], 'localhost']);
    server.close().closeAllConnections();
  },

  // On a real socket, since a mock has no phases.
  async 'manual/connections-timings.ts'({ load }) {
    const { server } = await serve([{ body: { id: 7 } }]);
    const { printed } = await load({ replace: { 'https://api.example.com': server.url } });
    for (const phase of ['queued', 'connect', 'firstByte', 'download'])
      assert.match(printed, new RegExp(`\\b${phase}: \\d+[,\\s]`));
    assert.deepEqual(lines(server.requests), ['GET /v1/users/7']);
    await server.close();
  },
};
