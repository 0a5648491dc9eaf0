import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { createClient } from '#src/index.js';
import { undiciTransport } from '#src/client/transport/undici/index.js';
import { startFaultServer } from '#src/testing/index.js';
import { listenOnLoopback } from '#src/testing/loopback.js';

export const transport = process.env.TRANSPORT === 'undici' ? undiciTransport() : undefined;

/** Backoff short enough for tests that are not about waiting. */
export const quick = { backoff: { initial: 1, max: 5 } };

/** A fault server that closes with the test. */
export async function serve(steps, options?) {
  const server = await startFaultServer(steps, options);
  onTestFinished(() => server.close());
  return server;
}

/** Any server, on loopback until the test ends. Returns its origin. */
export async function listen(server, protocol = 'http') {
  const loopback = await listenOnLoopback(server);
  onTestFinished(() => loopback.down());
  return `${protocol}://127.0.0.1:${loopback.port}`;
}

/** A fault server and a client for it, with quick retries. */
export async function scene(steps, options = {}) {
  const server = await serve(steps);
  return { server, requests: server.requests, client: clientWith({ baseUrl: server.url, retry: quick, ...options }) };
}

/** Resolves once `condition` holds. */
export function until(condition) {
  return vi.waitUntil(condition, { timeout: 30_000, interval: 5 });
}

/** An empty folder that is removed with the test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** A word of letters alone, which looks like no id. Each number has its own. */
export function word(number) {
  return number.toString(26).replace(/./g, (digit) => String.fromCharCode(97 + parseInt(digit, 26)));
}

/** A client that closes with the test. */
export function clientWith(options = {}) {
  const client = createClient({ transport, ...options });
  onTestFinished(() => client.close());
  return client;
}

/** The error that a promise rejects with. The test fails if it resolves. */
export function failure(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected the call to fail.')),
    (error) => error,
  );
}

/** Numbers in [0, 1) that are the same on every run. */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}
