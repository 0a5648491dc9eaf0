// A model server on real sockets, at three loopback addresses, in a process of its own. A real limiter may stand in front.
import { once } from 'node:events';
import http from 'node:http';
import { seededRandom } from '../../../src/cli/simulator/virtual-clock.js';
import { limiters } from '../../../test/support/front-servers.js';
import { serve } from '../processes.js';
import { models } from './models.js';

const setUp = JSON.parse(process.argv[2]);
const [model, random] = [models[setUp.model](), seededRandom(1)];
const requests = [];
let connections = 0;
let zero;

function answer(request, response) {
  const { url: path, socket } = request;
  const now = performance.now() - zero;
  const { status, after, headers, reset } = model({
    path,
    now,
    random: random(),
    headers: request.headers,
    address: socket.localAddress,
  });
  requests.push({ path, at: now, status });
  const end = () => response.writeHead(status, { 'content-type': 'application/json', ...headers }).end('{"id":7}');
  if (reset) socket.resetAndDestroy();
  else if (after === 0) end();
  else if (after !== Infinity) setTimeout(end, after);
}

async function listen(host, port) {
  const server = http.createServer((request, response) => request.resume().on('end', () => answer(request, response)));
  await once(server.on('connection', () => connections++).listen({ port, host, backlog: 16_384 }), 'listening');
  return server.address().port;
}

// The first address is always open, so no other program is given the port while the second is closed.
const port = await listen('127.0.0.1', 0);
if (!setUp.closedFor) await listen('127.0.0.2', port);
await listen('127.0.0.3', port);

const limiter = setUp.limiter && (await limiters[setUp.limiter](`127.0.0.1:${port}`));
const leave = async () => (await limiter?.stop(), process.exit());
process.on('SIGTERM', leave).on('SIGINT', leave);

serve(
  {
    /** Starts the model's clock. */
    begin() {
      zero = performance.now();
      if (setUp.closedFor) setTimeout(listen, setUp.closedFor, '127.0.0.2', port);
    },
    seen: async () => ({
      requests,
      connections,
      refusals: limiter ? await limiter.refusals() : requests.filter(({ status }) => status === 429).length,
    }),
  },
  limiter?.port ?? port,
  leave,
);
