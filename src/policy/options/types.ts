import type { CallError } from '../errors/classes.js';
import type { CallRequest, Duration, Reply, Verdict } from '../vocabulary.js';

export interface TimeoutOptions {
  /** From connect to the last byte of one attempt. Default `'10s'`. */
  attempt?: Duration | undefined;
  /** The whole call: every attempt, wait, queue and callback. Default `'30s'`, or `'5m'` if it is patient. */
  total?: Duration | undefined;
}

export interface BackoffOptions {
  /** The longest first wait. Default `'250ms'`. */
  initial?: Duration | undefined;
  /** What each failure multiplies the wait by. Default 2. */
  factor?: number | undefined;
  /** Default `'10s'`. */
  max?: Duration | undefined;
  /** Default `'full'`: anywhere between 0 and the computed wait. */
  jitter?: 'full' | 'equal' | 'decorrelated' | 'none' | undefined;
}

/** A policy's answer. To repeat a write that may have happened, it must also say `idempotent: true`. */
export type RetryDecision = { retry: true; wait?: Duration; idempotent?: boolean } | { retry: false };

/** What a policy is told after a failed attempt. Times are milliseconds. */
export interface RetryContext {
  /** The attempt that failed, counted from 1. */
  attempt: number;
  request: CallRequest;
  response: Reply | undefined;
  error: CallError;
  verdict: Verdict;
  /** Whether repeating the request does no harm. */
  safe: boolean;
  /** The wait that the server asked for. */
  retryAfter: number | undefined;
  elapsed: number;
  remaining: number;
  /** The built-in decision, which stands if no policy answers. */
  suggested: { retry: true; wait: number } | { retry: false };
}

/**
 * Decides whether to retry; `undefined` leaves it to the next policy, then to `suggested`.
 * Attempts, deadline, budget, breaker and Retry-After bind every answer.
 *
 * @example
 * const onConflict: RetryPolicy = ({ response }) =>
 *   response?.status === 409 ? { retry: true, wait: '2s' } : undefined;
 */
export type RetryPolicy<Context = RetryContext> = (
  context: Context,
) => RetryDecision | undefined | void | PromiseLike<RetryDecision | undefined | void>;

export interface RetryOptions {
  /** The first one included. Default 4. */
  attempts?: number | undefined;
  backoff?: BackoffOptions | undefined;
  /** If given, exactly these statuses are worth a retry. */
  statuses?: readonly number[] | undefined;
  /** A server that asks for a longer wait fails the call at once. Default `'60s'`. */
  maxRetryAfter?: Duration | undefined;
  /** One policy, or several that are asked in order until one answers. */
  policy?: RetryPolicy | readonly RetryPolicy[] | undefined;
}

/**
 * By default the breaker opens when nearly everything fails, and keeps one route's trouble to that route.
 * Setting any of the first four fields replaces that with these thresholds, for the scope as a whole.
 */
export interface BreakerOptions {
  /** Opens when more than this share of the window's attempts failed. Default 0.5. */
  failureRate?: number | undefined;
  /** The fewest attempts in the window for `failureRate` to apply. Default 20. */
  minimumCalls?: number | undefined;
  /** Default `'10s'`. */
  window?: Duration | undefined;
  /** Also opens after this many failures in a row. Default 20. */
  consecutiveFailures?: number | undefined;
  /** The time until the first probe; each failed probe doubles it. Default `'1s'`. */
  openFor?: Duration | undefined;
  /** Default `'2s'`, or `'30s'` if another field is set. */
  maxOpenFor?: Duration | undefined;
}

export interface BudgetOptions {
  /** The most tokens that a scope holds; a retry or hedge takes one. Default 100. */
  capacity?: number | undefined;
  /** Tokens earned by each success. Default 0.2. */
  ratio?: number | undefined;
}

export interface PauseOptions {
  /** The longest that one reply can hold a scope. Default `'60s'`. */
  max?: Duration | undefined;
}

/** No span of `per` holds more than `limit` attempts. */
export interface RateLimitOptions {
  limit: number;
  per: Duration;
}

export interface ConcurrencyOptions {
  /** The most attempts in flight. */
  limit: number;
  /** The most calls that wait for a slot. Default 100,000. */
  queue?: number | undefined;
}

export interface HedgeOptions {
  /** A safe call still unanswered after this long sends one more copy. */
  after: Duration;
}

/** The sections that one call can set. */
export interface CallPolicyOptions {
  /** A bare duration sets `total`. */
  timeout?: Duration | TimeoutOptions | undefined;
  retry?: false | RetryPolicy | readonly RetryPolicy[] | RetryOptions | undefined;
  hedge?: false | HedgeOptions | undefined;
  /**
   * For a job or a script, which would rather wait than fail. The call waits where it would have been refused, and is
   * retried through an outage or a spent quota until its deadline, which then defaults to `'5m'`.
   */
  patient?: boolean | undefined;
}

/** The sections that hold state for each scope, and so are set on clients only. `false` turns one off. */
export interface ProtectionOptions {
  breaker?: false | BreakerOptions | undefined;
  budget?: false | BudgetOptions | undefined;
  pause?: false | PauseOptions | undefined;
  rateLimit?: false | RateLimitOptions | undefined;
  concurrency?: false | ConcurrencyOptions | undefined;
  /** Learns a rate from refusals that name no wait, and a limit on attempts in flight from timeouts under load. Default `true`. */
  adaptive?: boolean | undefined;
}
