import { AsyncLocalStorage } from 'node:async_hooks';
import type { Call } from '../call/call.js';
import type { CallError } from '../errors/classes.js';
import { processWide } from '../process-wide.js';
import type { Reply } from '../vocabulary.js';

export interface CallEnding {
  readonly reply?: Reply | undefined;
  /** Unset if the call succeeded. It is set even where the caller is given the reply in its place. */
  readonly error?: CallError | undefined;
  /** It succeeded only in that its caller asked to be handed redirects. */
  readonly isRedirect?: boolean;
}

/**
 * Hears of the client calls that some work makes. They are found through the async context, since what the work
 * throws may not tell: `fetch` resolves on an HTTP error and rejects with a signal's reason, and SDKs wrap both.
 */
export interface CallObserver {
  began(call: Call): void;
  ended(call: Call, ending: CallEnding): void;
  /** A call failed before it began, for its options. */
  notBuilt?(error: unknown): void;
  /** An adapter has found out that the call which failed with `error` did its work after all. */
  confirmed?(error: CallError): void;
}

const current = processWide('call-observer', () => new AsyncLocalStorage<CallObserver>());
const tracking = processWide('call-tracking', () => ({ count: 0 }));

/** Tracks the async context while `task` runs, and no longer: tracking slows every promise of the process. */
export async function withCallTracking<Result>(task: () => Promise<Result>): Promise<Result> {
  tracking.count++;
  try {
    return await task();
  } finally {
    if (--tracking.count === 0) current.disable();
  }
}

/** Reports the calls that `work` makes to `observer`. Use it inside `withCallTracking`. */
export function observeCalls<Result>(observer: CallObserver, work: () => Result): Result {
  return current.run(observer, work);
}

/** The observer of a call that is made now, if there is one. */
export function currentCallObserver(): CallObserver | undefined {
  return tracking.count === 0 ? undefined : current.getStore();
}
