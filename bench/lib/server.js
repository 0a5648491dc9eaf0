// The server that the benchmarks call, in a process of its own. `reset` chooses how it behaves.
import { once } from 'node:events';
import http from 'node:http';
import { seeded } from './chance.js';
import { serve } from './processes.js';

const body = JSON.stringify({ id: 7, name: 'Widget', tags: ['a', 'b'], price: 12.5 });
const ok = (response) =>
  response.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length }).end(body);
const fail = (response, status, headers) => {
  seen.refusals++;
  response.writeHead(status, headers).end();
};

const behaviours = {
  healthy: () => (_request, response) => ok(response),
  outage: () => (_request, response) => fail(response, 503),
  // Each call's fate is drawn from its path, so every client meets the same failures.
  flaky: () => {
    const fates = new Map();
    return ({ url }, response) => {
      if (!fates.has(url)) fates.set(url, seeded(Number(url.slice(1)) * 7919));
      return fates.get(url)() < 0.2 ? fail(response, 503) : ok(response);
    };
  },
  blip: () => {
    const paths = new Set();
    return ({ url }, response) => (paths.has(url) ? ok(response) : fail((paths.add(url), response), 503));
  },
  quota: () => {
    let [windowStart, used] = [-Infinity, 0];
    return (_request, response) => {
      if (performance.now() - windowStart >= 1000) [windowStart, used] = [performance.now(), 0];
      return ++used <= 50 ? ok(response) : fail(response, 429, { 'retry-after': '1' });
    };
  },
  limited:
    () =>
    ({ url }, response) =>
      url === '/limited' && seen.refusals === 0 ? fail(response, 429, { 'retry-after': '2' }) : ok(response),
  tail: () => {
    const random = seeded(5);
    return (_request, response) => setTimeout(ok, random() < 0.02 ? 500 : 5, response);
  },
  // Answers nobody until `count` wait, so that so many are truly in flight.
  barrier: ({ count }) => {
    const held = [];
    return (_request, response) => held.push(response) === count && held.splice(0).forEach(ok);
  },
};

let seen, handle, timed;
function reset({ behaviour = 'healthy', ...options } = {}) {
  seen = { requests: 0, refusals: 0, times: [] };
  timed = options.timed;
  handle = behaviours[behaviour](options);
}
reset();

const server = http.createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
  seen.requests++;
  if (timed) seen.times.push(performance.timeOrigin + performance.now());
  if (request.method === 'GET') handle(request, response);
  else request.resume().on('end', () => handle(request, response));
});
await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 16_384 }), 'listening');
serve({ reset, seen: () => seen }, `http://127.0.0.1:${server.address().port}`);
