import type { CallError } from './errors/classes.js';
import type { AttemptRecord, BreakerState, RequestSummary, Verdict } from './vocabulary.js';

/** The queues that can hold an attempt. */
export type WaitReason =
  'probe' | 'pause' | 'learnedRate' | 'learnedConcurrency' | 'rateLimit' | 'concurrency' | 'region';

/** Milliseconds in each queue that held an attempt. */
export type Waited = Partial<Record<WaitReason, number>>;

export interface AboutCall {
  /** The same on every event of one call, and unique in the process. */
  readonly callId: number;
  readonly request: RequestSummary;
  readonly scope: string;
  /** The path's template, such as `/users/{id}`. A client has few of them, so it suits a metric's label. */
  readonly route?: string;
}

/** What a client reports as it works. No event holds a secret. Times are milliseconds. */
export type ClientEvent =
  /** An attempt is starting. `attempt` counts from 1. */
  | (AboutCall & {
      readonly type: 'attempt';
      readonly attempt: number;
      readonly hedge: boolean;
      readonly waited?: Readonly<Waited>;
    })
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
  /** With `route` and `method` it is the breaker of that route alone. */
  | {
      readonly type: 'circuit';
      readonly scope: string;
      readonly state: BreakerState;
      readonly openFor?: number;
      readonly route?: string;
      readonly method?: string;
    }
  /** A limit was learned or has moved: attempts a second, or in flight. With no `limit`, it is lifted. */
  | { readonly type: 'limit'; readonly scope: string; readonly kind: 'rate' | 'concurrency'; readonly limit?: number }
  /** Calls stay away from one address or region of `origin`, or go to it again. */
  | {
      readonly type: 'place';
      readonly kind: 'address' | 'region';
      readonly origin: string;
      readonly name: string;
      readonly avoided: boolean;
    }
  /** Calls of this scope are held for `wait`. */
  | { readonly type: 'pause'; readonly scope: string; readonly wait: number }
  /** Redis or the cache's store stopped answering, so calls go on without it; or it answers again. */
  | { readonly type: 'store'; readonly state: 'down' | 'up'; readonly reason?: string };

/** Delivers an event, and never throws. */
export type Emit = (event: ClientEvent) => void;
