import type { CallError } from './errors/classes.js';
import type { AttemptRecord, BreakerState, RequestSummary, Verdict } from './vocabulary.js';

interface AboutCall {
  /** The same on every event of one call, and unique in the process. */
  readonly callId: number;
  readonly request: RequestSummary;
  readonly scope: string;
}

/** What a client reports as it works. No event holds a secret. Times are milliseconds. */
export type ClientEvent =
  /** An attempt is starting. `attempt` counts from 1. */
  | (AboutCall & { readonly type: 'attempt'; readonly attempt: number; readonly hedge: boolean })
  /** Attempt number `attempt` failed, and another follows after `wait`. */
  | (AboutCall & {
      readonly type: 'retry';
      readonly attempt: number;
      readonly verdict: Verdict;
      readonly status?: number;
      readonly code?: string;
      readonly wait: number;
    })
  | (AboutCall & {
      readonly type: 'success';
      /** `undefined` for a download that was skipped with no request. */
      readonly status: number | undefined;
      readonly attempts: readonly AttemptRecord[];
      readonly duration: number;
    })
  /** The call failed. With `throwHttpErrors: false` this is the error that was not thrown. */
  | (AboutCall & { readonly type: 'failure'; readonly error: CallError; readonly duration: number })
  | { readonly type: 'circuit'; readonly scope: string; readonly state: BreakerState; readonly openFor?: number }
  /** Calls of this scope are held for `wait`. */
  | { readonly type: 'pause'; readonly scope: string; readonly wait: number }
  /** Redis or the cache's store stopped answering, so calls go on without it; or it answers again. */
  | { readonly type: 'store'; readonly state: 'down' | 'up'; readonly reason?: string };

/** Delivers an event, and never throws. */
export type Emit = (event: ClientEvent) => void;
