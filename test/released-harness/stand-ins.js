import { createRequire } from 'node:module';
import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

export const quickRetry = { backoff: { initial: 1 } };

/** A server on loopback that follows `steps`, and a client for it. */
export async function serve(steps) {
  const server = await startFaultServer(steps);
  return { server, api: createClient({ baseUrl: server.url, retry: quickRetry }) };
}

/**
 * Stands in for a host that a program names, and returns the list of requests that it gets. Each reply is
 * `[status, body, headers]`, or an async function that gives one. The last reply repeats.
 */
export function mockHost(origin, ...replies) {
  // Loading nock patches node:http, which the programs that use real sockets are spared.
  const nock = createRequire(import.meta.url)('nock');
  nock.disableNetConnect();
  const requests = [];
  const scope = nock(origin).persist();
  for (const method of ['GET', 'POST']) {
    scope
      .intercept(/.*/, method)
      .query(true)
      .reply(async function (url, body) {
        requests.push({ line: `${method} ${url}`, headers: this.req.headers, body, at: performance.now() });
        const reply = replies[Math.min(requests.length, replies.length) - 1];
        return typeof reply === 'function' ? reply() : reply;
      });
  }
  return requests;
}

export const lines = (requests) => requests.map(({ line, method, url }) => line ?? `${method} ${url}`);

export const header = (requests, name) => requests.map(({ headers }) => headers[name]);
