import { onTestFinished } from 'vitest';
import { createClient } from '#src/index.js';
import { startFaultServer } from '#src/testing/fault-server.js';

/** Backoff short enough for tests that are not about waiting. */
export const quick = { backoff: { initial: 1, max: 5 } };

/** A fault server that closes with the test. */
export async function serve(steps, options?) {
  const server = await startFaultServer(steps, options);
  onTestFinished(() => server.close());
  return server;
}

/** A client that closes with the test. */
export function clientWith(options = {}) {
  const client = createClient(options);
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
