import { lockTimeout } from '../storage.js';

/** How long the database may take to answer. */
export const queryTimeout = 2 * lockTimeout;

export class QueryTimeout extends Error {}

export function withinOrThrow<Result>(work: PromiseLike<Result>, time: number): Promise<Result> {
  return within(work, time, () => {
    throw new QueryTimeout(`it did not answer in ${time / 1000} s`);
  });
}

export async function within<Result, Late>(
  work: PromiseLike<Result>,
  time: number,
  late: () => Late,
): Promise<Result | Late> {
  let timer: NodeJS.Timeout | undefined;
  // After the sockets have been read, so that a stall of our own is not taken for the database's.
  const ranOut = new Promise((resolve) => (timer = setTimeout(() => setImmediate(resolve), time)));
  try {
    return await Promise.race([work, ranOut.then(late)]);
  } finally {
    clearTimeout(timer);
  }
}
