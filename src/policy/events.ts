import type { CallError } from './errors/classes.js';
import type { AttemptRecord, BreakerState, RequestSummary, Verdict } from './vocabulary.js';

/** The queues that can hold an attempt. */
export type WaitReason =
  'probe' | 'pause' | 'learnedRate' | 'learnedConcurrency' | 'rateLimit' | 'concurrency' | 'region';

/** What each of them makes an attempt wait for, in the words of errors and of `NODE_DEBUG`. */
export const awaited: Readonly<Record<WaitReason, string>> = {
  probe: "the circuit breaker's next probe",
  pause: 'the end of a pause',
  learnedRate: "its turn under the rate that the server's refusals have taught",
  learnedConcurrency: "a slot under the limit that the server's replies have taught",
  rateLimit: 'its turn under rateLimit',
  concurrency: 'a slot under concurrency',
  region: 'news of whether its region is well',
};

/** Why a learned limit has changed. `chance`: slowing down did not end the refusals. `lapsed`: it has not been needed. */
export type LimitReason = 'refusals' | 'timeouts' | 'successes' | 'chance' | 'lapsed';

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

/** Set if the event is about a part of its scope. */
export interface AboutGroup {
  readonly route?: string;
  readonly method?: string;
  /** Stands for a credential that a call or an extension gave. It is no secret, and holds in this process only. */
  readonly credential?: string;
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
  /** With `route` and `method`, or with `credential`, it is the breaker of that route or credential alone. */
  | (AboutGroup & {
      readonly type: 'circuit';
      readonly scope: string;
      readonly state: BreakerState;
      readonly openFor?: number;
    })
  /** A limit was learned or has moved: attempts a second, or in flight. With no `limit`, it is lifted. */
  | (AboutGroup & {
      readonly type: 'limit';
      readonly scope: string;
      readonly kind: 'rate' | 'concurrency';
      readonly limit?: number;
      readonly reason?: LimitReason;
    })
  /** Calls stay away from one address or region of `origin`, or go to it again. */
  | {
      readonly type: 'place';
      readonly kind: 'address' | 'region';
      readonly origin: string;
      readonly name: string;
      readonly avoided: boolean;
    }
  /** Calls of this scope are held for `wait`; with `credential`, only those that have it. */
  | { readonly type: 'pause'; readonly scope: string; readonly wait: number; readonly credential?: string }
  /** Redis or the cache's store stopped answering, so calls go on without it; or it answers again. */
  | { readonly type: 'store'; readonly state: 'down' | 'up'; readonly reason?: string };

/** Delivers an event, and never throws. */
export type Emit = (event: ClientEvent) => void;
