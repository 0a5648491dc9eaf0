import type { Emit } from '../policy/events.js';
import type { Settings } from './settings.js';

function ignore(): void {}

/** Runs an observer's code, which must never change a call: not by throwing, nor by rejecting later. */
export function shielded<Result>(observe: () => Result): Result | undefined {
  try {
    const result = observe();
    if (result instanceof Promise) result.catch(ignore);
    return result;
  } catch {
    return undefined;
  }
}

/** Returns `undefined` when nobody listens. */
export function createEmit({ onEvent }: Settings): Emit | undefined {
  return onEvent && ((event) => void shielded(() => onEvent(event)));
}
