// The simulator's model servers on real sockets, at three loopback addresses, in a process of its own.
import { once } from 'node:events';
import http from 'node:http';
import { failing, healthy, quota, slots, workers } from '../../src/cli/simulator/servers.js';
import { seededRandom } from '../../src/cli/simulator/virtual-clock.js';
import { serve } from './processes.js';

const models = {
  route: () => failing(({ path }) => path.startsWith('/reports'), { status: 500, after: 30 }, healthy(30)),
  errors: () => failing(({ random }) => random < 0.6, { status: 503, after: 100 }, healthy(100)),
  quota: () => quota(50, 1000, healthy(0)),
  slots: () => slots(10, healthy(100)),
  refusals: () => () => ({ status: 429, after: 0 }),
  brownout: () => workers(5, healthy(50)),
  recovery: () => failing(({ now }) => now < 16_000, { status: 503, after: 0 }, healthy(0)),
  lost: () => failing(({ random }) => random < 0.1, { status: 200, after: Infinity }, healthy(100)),
  address: () => failing(({ address }) => address === '127.0.0.1', { status: 503, after: 0 }, healthy(0)),
  burst: () => healthy(20),
};

const [model, random] = [models[process.argv[2]](), seededRandom(1)];
const seen = { requests: [], connections: 0 };
let zero;

function answer(request, response) {
  const now = performance.now() - (zero ??= performance.now());
  const { status, after } = model({ path: request.url, now, random: random(), address: request.socket.localAddress });
  seen.requests.push({ path: request.url, at: now, status });
  const end = () => response.writeHead(status, { 'content-type': 'application/json' }).end('{"id":7}');
  if (after === 0) end();
  else if (after !== Infinity) setTimeout(end, after);
}

let port = 0;
for (const host of ['127.0.0.1', '127.0.0.2', '127.0.0.3']) {
  const server = http.createServer((request, response) => request.resume().on('end', () => answer(request, response)));
  await once(server.on('connection', () => seen.connections++).listen({ port, host, backlog: 16_384 }), 'listening');
  ({ port } = server.address());
}
serve({ seen: () => seen }, port);
