// Plays a scenario, in memory on the fake clock or on loopback sockets, and returns the records of both sides.
import { AsyncResource } from 'node:async_hooks';
import http from 'node:http';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { vi } from 'vitest';
import { listenOnLoopback } from '#src/testing/loopback.js';
import { seededRandom } from '../support/servers.js';
import { startCalls } from './callers.js';
import { createServer } from './server.js';

function readBody(body, request) {
  let start = '';
  body.on('error', () => {});
  body.on('data', (chunk) => (start ||= Buffer.from(chunk).toString('latin1', 0, 1000)));
  body.on('end', () => (request.body = start));
}

function inMemory(server) {
  const send = ({ url, method, headers, body }, listener) => {
    const { request, reply } = server.receive({ url, method, headers });
    const { fault, delay } = request.step;
    const fail = (code) => listener.onError(Object.assign(new Error(code), { code }));
    const over = () => (request.overAt ??= performance.now());
    if (fault !== 'refuse') {
      listener.onSent();
      if (body instanceof Readable) readBody(body, request);
      else if (body !== undefined) request.body = Buffer.from(body.slice(0, 1000)).toString();
    }
    const timer = setTimeout(() => {
      if (fault === 'stall') return;
      over();
      if (reply.status === undefined) return fail(fault === 'refuse' ? 'ECONNREFUSED' : 'ECONNRESET');
      request.answeredAt = performance.now();
      listener.onHead(reply.status, reply.headers);
      const bytes = fault ? reply.body.subarray(0, reply.body.length >> 1) : reply.body;
      if (bytes.length > 0) listener.onData(bytes);
      if (fault === 'cut-body') rest(() => fail('ECONNRESET'));
      else if (!fault) rest(() => listener.onEnd());
    }, delay);
    // As on a socket, the end does not come while the reader holds the bytes back.
    let [paused, held] = [false, undefined];
    const rest = (end) => (paused ? (held = end) : end());
    return {
      pause: () => (paused = true),
      resume() {
        const end = held;
        [paused, held] = [false, undefined];
        if (end) queueMicrotask(end);
      },
      abort() {
        clearTimeout(timer);
        over();
      },
    };
  };
  return { name: 'in memory', createPool: () => ({ send, close() {} }) };
}

async function runClock() {
  do {
    await vi.runAllTimersAsync();
    await nextTurn();
  } while (vi.getTimerCount() > 0);
}

export async function playOnFakeClock(scenario) {
  const { random } = Math;
  // Not a spy, which would keep every call.
  Math.random = seededRandom(scenario.seed);
  vi.useFakeTimers({ now: Date.UTC(2026, 0, 1), loopLimit: 1_000_000 });
  // A real timer keeps its async context, and a fake one does not.
  const fakeTimeout = setTimeout;
  globalThis.setTimeout = (callback, delay) => fakeTimeout(AsyncResource.bind(callback), delay);
  try {
    const origins = { home: 'http://home.test', region: 'http://region.test', elsewhere: 'http://elsewhere.test' };
    const server = createServer(scenario, origins);
    const { client, callers, events, dropUnreadBodies } = startCalls(scenario, {
      origins,
      transport: inMemory(server),
    });
    await runClock();
    const ending = callers.map((caller) => ({ ...caller }));
    dropUnreadBodies();
    await runClock();
    let closed = false;
    const stats = client.stats();
    void client.close().then(() => (closed = true));
    await runClock();
    return { ...scenario, callers: ending, requests: server.requests, events, stats, closed };
  } finally {
    globalThis.setTimeout = fakeTimeout;
    vi.useRealTimers();
    Math.random = random;
  }
}

function answer(server, incoming, response) {
  const url = new URL(incoming.url, `http://${incoming.headers.host}`);
  const { request, reply } = server.receive({ url, method: incoming.method, headers: incoming.headers });
  const { fault, delay, inPieces } = request.step;
  let start = '';
  incoming.on('data', (chunk) => start.length < 1000 && (start += chunk.toString('latin1', 0, 1000)));
  incoming.on('end', async () => {
    request.body = start;
    await sleep(delay);
    if (fault === 'stall' || response.destroyed) return;
    if (reply.status === undefined) return void response.socket.resetAndDestroy();
    request.answeredAt = performance.now();
    response.writeHead(reply.status, reply.headers);
    if (!fault && !inPieces) return void response.end(reply.body);
    const half = reply.body.length >> 1;
    response.write(reply.body.subarray(0, half));
    if (fault === 'cut-body') response.socket.end();
    else if (!fault) setTimeout(() => response.end(reply.body.subarray(half)), delay);
  });
}

export async function playOnSockets(scenario, transport) {
  const origins = {};
  const server = createServer(scenario, origins);
  const loopbacks = [];
  for (const destination of ['home', 'region', 'elsewhere']) {
    loopbacks.push(await listenOnLoopback(http.createServer((...exchange) => answer(server, ...exchange))));
    origins[destination] = `http://127.0.0.1:${loopbacks.at(-1).port}`;
  }
  try {
    const { client, callers, events, ended, dropUnreadBodies } = startCalls(scenario, { origins, transport });
    await ended;
    await client.close();
    dropUnreadBodies();
    // What is still on its way counts against the call that sent it. Missing it could only hide a fault.
    await sleep(10);
    return { ...scenario, callers, requests: server.requests, events };
  } finally {
    await Promise.all(loopbacks.map((loopback) => loopback.down()));
  }
}
