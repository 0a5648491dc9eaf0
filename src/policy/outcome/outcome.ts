import type { CacheStatus, Effect, Reply, SchemaIssue, StopReason, Verdict } from '../vocabulary.js';

/** What went wrong, as plain data. It becomes an error only if it ends the call. */
export interface Fault {
  readonly kind: 'http' | 'network' | 'timeout' | 'abort' | 'circuit' | 'throttled' | 'response' | 'local' | 'thrown';
  readonly code: string;
  /** Completes the sentence "GET https://host/path …". It must hold no secret. */
  readonly summary: string;
  readonly cause?: unknown;
  readonly issues?: readonly SchemaIssue[];
}

/** A reply's body before it was decoded, and the headers that its attempt's first hop sent. */
export interface Raw {
  readonly bytes: Buffer;
  readonly requestHeaders: Readonly<Record<string, string | string[]>>;
  readonly redirected: boolean;
  /** Set if the body broke off. */
  readonly fault: Fault | undefined;
}

/**
 * Who a failure is put down to, if not the server that was called. Protection learns nothing from such a failure.
 *
 * - `caller`: its upload stalled, or its request could not be written.
 * - `endpoint`: one address or region failed, and the retry goes to another that looks well.
 * - `other-origin`: it happened where a redirect led.
 */
export type Blame = 'caller' | 'endpoint' | 'other-origin';

/** The fields that any outcome can have. */
interface OutcomeBase {
  readonly reply?: Reply;
  /** Set by the verdict stage, for a reply that a caller can be given. */
  readonly raw?: Raw;
  /** Set by the cache stage. */
  readonly cache?: CacheStatus;
}

export interface Succeeded extends OutcomeBase {
  readonly kind: 'succeeded';
  /** Unset if it is `applied`. A redirect that is handed to the caller may not be. */
  readonly effect?: Effect | undefined;
  /** How long the reply says that the quota stays spent. */
  readonly retryAfter?: number;
}

/** An attempt was made and failed. A retry may follow. */
export interface Failed extends OutcomeBase {
  readonly kind: 'failed';
  readonly verdict: Verdict;
  readonly effect: Effect;
  readonly fault: Fault;
  readonly retryAfter?: number;
  /** The provider's own word on whether a retry is worth making. */
  readonly worthRetry?: boolean;
  /** Its wait is for a quota that is not the scope's, so it begins no pause. */
  readonly sparesScope?: boolean;
  /** A streamed body got further than in any earlier attempt. */
  readonly progressed?: boolean;
  /** Other calls are refused too, and a pace takes that for a `limiter`'s doing, or for `chance`. */
  readonly refusedBy?: RefusalCause | undefined;
  /** Unset if the failure is the server's. */
  readonly blame?: Blame | undefined;
}

/** Nothing may follow: the call was refused here, cancelled, or is out of retries. */
export interface Stopped extends OutcomeBase {
  readonly kind: 'stopped';
  readonly stopReason: StopReason;
  readonly fault: Fault;
  readonly effect?: Effect;
  /** As on a failure. */
  readonly blame?: Blame | undefined;
  readonly retryAfter?: number;
}

/** Outcomes travel between stages as values; only a bug is thrown. */
export type Outcome = Succeeded | Failed | Stopped;

export function stopped(stopReason: StopReason, fault: Fault, retryAfter?: number): Stopped {
  return { kind: 'stopped', stopReason, fault, retryAfter };
}

export function callbackFailed(name: string, cause: unknown): Stopped {
  return stopped(name === 'retry.policy' ? 'policy' : 'not-retryable', {
    kind: 'local',
    code: 'CALLBACK_FAILED',
    summary: `failed because its ${name} callback did; see the cause`,
    cause,
  });
}

export function higherEffect(first: Effect, second: Effect): Effect {
  return first === 'applied' || second === 'none' ? first : second;
}

export function longer(first: number | undefined, second: number | undefined): number | undefined {
  return first === undefined || second === undefined ? (first ?? second) : Math.max(first, second);
}

export type RefusalCause = 'limiter' | 'chance';
