// A server that resets, stalls, throttles and restarts, and keeps its own record of the writes that it acted on.
import { once } from 'node:events';
import http from 'node:http';
import { seeded } from './chance.js';
import { serve } from './processes.js';

const random = seeded(11);
const acted = new Uint8Array(Number(process.argv[2]));
const body = JSON.stringify({ padding: 'x'.repeat(300) });
const head = { 'content-type': 'application/json', 'content-length': body.length, etag: '"1"' };
const half = (response) => response.writeHead(200, head).write(body.slice(0, 100));

/** Each: its share of requests, whether the server acts first, and what the client sees. */
const faults = [
  [0.01, false, (response) => response.socket.resetAndDestroy()],
  [0.01, true, (response) => response.socket.resetAndDestroy()],
  [0.002, true, () => {}],
  [0.002, true, half],
  [0.01, true, (response) => half(response) | response.socket.end()],
  [0.01, true, (response) => response.writeHead(500).end()],
  [0.005, false, (response) => response.writeHead(502).end()],
  [0.005, false, (response) => response.writeHead(503, { 'retry-after-ms': 20 }).end()],
  [0.01, false, (response) => response.writeHead(429).end()],
  [0.0005, false, (response) => response.writeHead(429, { 'retry-after-ms': 20 }).end()],
  [0.01, false, (response) => response.writeHead(404).end()],
  [0.01, true, (response) => response.writeHead(303, { location: '/receipt' }).end()],
  [Infinity, true, (response) => response.writeHead(200, head).end(body)],
];

const server = http.createServer((request, response) => {
  request.resume().on('end', () => {
    let draw = random();
    const [, acts, answer] = faults.find(([share]) => (draw -= share) < 0);
    if (acts && request.method !== 'GET') acted[Number(request.url.slice(1))]++;
    answer(response);
  });
});
const listen = (port) => once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
await listen(0);
const { port } = server.address();

serve(
  {
    async restart() {
      server.close().closeAllConnections();
      await new Promise((resolve) => setTimeout(resolve, 150));
      await listen(port);
    },
    acted: () => [...acted],
    connections: () => new Promise((resolve) => server.getConnections((_error, count) => resolve(count))),
  },
  `http://127.0.0.1:${port}`,
);
