import dns from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { isPromise } from 'node:util/types';
import { isError } from '../../../policy/errors/identity.js';

type Found = (result: readonly string[] | Error) => void;

/** Asks for a name's addresses. Whatever `lookup` does, `done` hears of some or of an error: once, and never at once. */
export function lookUp(lookup: LookupFunction | undefined, name: string, done: Found): void {
  let over = false;
  const finish = (error: unknown, found?: unknown): void => {
    if (over) return;
    over = true;
    const names = error ? [] : readAnswer(found);
    process.nextTick(done, names.length > 0 ? names : asError(error));
  };
  try {
    const options = { all: true, hints: process.platform === 'win32' ? 0 : dns.ADDRCONFIG };
    const returned: unknown = (lookup ?? dns.lookup)(name, options, finish);
    if (isPromise(returned)) returned.catch(finish);
  } catch (error) {
    finish(error);
  }
}

/**
 * For a connection that Node makes by itself, where an odd answer would be an uncaught exception. `sift` may take
 * addresses out of an answer, or refuse it.
 */
export function guarded(
  lookup: LookupFunction | undefined,
  sift?: (found: readonly string[]) => readonly string[] | Error,
): LookupFunction {
  return (name, { all }, callback) =>
    lookUp(lookup, name, (found) => {
      const result = isError(found) || !sift ? found : sift(found);
      if (isError(result)) return callback(result, '');
      const [first = ''] = result;
      if (!all) return callback(null, first, isIP(first));
      callback(
        null,
        result.map((address) => ({ address, family: isIP(address) })),
      );
    });
}

/** A hand-written lookup often ignores `all`, and gives one address. */
function readAnswer(found: unknown): string[] {
  const names = [found].flat().map((each) => (each as { address?: unknown } | undefined)?.address ?? each);
  return [...new Set(names.filter((name): name is string => typeof name === 'string' && isIP(name) !== 0))];
}

/** Under Jest, Node's own errors are of another realm. */
function asError(error: unknown): Error {
  if (isError(error)) return error;
  const { code = 'ENOTFOUND', syscall, errno } = (error ?? {}) as NodeJS.ErrnoException;
  return Object.assign(new Error('The lookup gave no address.'), { code, syscall, errno });
}
