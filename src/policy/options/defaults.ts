import type { BackoffOptions, RetryPolicy } from './types.js';
import type { CheckedCallPolicy, CheckedProtection } from './valid-values.js';

// Settings are options after checking and merging: complete, with every duration in milliseconds.

export interface TimeoutSettings {
  readonly attempt: number;
  readonly total: number;
  /** A limit that the user set is kept to the letter; a default one yields to a transfer that keeps moving. */
  readonly attemptIsSet: boolean;
  readonly totalIsSet: boolean;
  /** The default total, if a provider has its own. */
  readonly providersTotal?: number;
}

export interface BackoffSettings {
  readonly initial: number;
  readonly factor: number;
  readonly max: number;
  readonly jitter: NonNullable<BackoffOptions['jitter']>;
}

export interface RetrySettings {
  readonly attempts: number;
  readonly backoff: BackoffSettings;
  readonly statuses: readonly number[] | undefined;
  readonly maxRetryAfter: number;
  readonly policies: readonly RetryPolicy[];
  /** A number that the user set binds to the letter. A default one yields to a call that is patient or is waiting its turn. */
  readonly attemptsIsSet: boolean;
  readonly maxRetryAfterIsSet: boolean;
}

export interface CallPolicy {
  readonly timeout: TimeoutSettings;
  readonly retry: RetrySettings;
  /** `retry: false` is kept apart from the section, so that a later layer can turn retries on again as they were. */
  readonly retryIsOn: boolean;
  readonly hedge: false | { readonly after: number };
  readonly patient: boolean;
}

export const longestQueue = 100_000;

const defaultTotal = 30_000;
export const patientTotal = 300_000;

export const defaultCallPolicy: CallPolicy = {
  timeout: { attempt: 10_000, total: defaultTotal, attemptIsSet: false, totalIsSet: false },
  retry: {
    attempts: 4,
    backoff: { initial: 250, factor: 2, max: 10_000, jitter: 'full' },
    statuses: undefined,
    maxRetryAfter: 60_000,
    policies: [],
    attemptsIsSet: false,
    maxRetryAfterIsSet: false,
  },
  retryIsOn: true,
  hedge: false,
  patient: false,
};

const sectionDefaults = {
  breaker: {
    failureRate: 0.5,
    minimumCalls: 20,
    window: 10_000,
    consecutiveFailures: 20,
    openFor: 1000,
    maxOpenFor: undefined as number | undefined,
    openForIsSet: false,
    /** Any of the four above `openFor` was given. They then decide, for the scope as a whole. */
    thresholdsAreSet: false,
  },
  /** `reserve` tokens are kept for calls that are not failing. With a budget of the user's own, none are. */
  budget: { capacity: 100, ratio: 0.2, reserve: 50 },
  pause: { max: 60_000 },
};

export type BreakerSettings = Readonly<typeof sectionDefaults.breaker>;
export type BudgetSettings = Readonly<typeof sectionDefaults.budget>;
export type PauseSettings = Readonly<typeof sectionDefaults.pause>;
export type RateLimitSettings = Readonly<{ limit: number; per: number }>;
export type ConcurrencySettings = Readonly<{ limit: number; queue: number }>;

export interface ProtectionSettings {
  readonly breaker: BreakerSettings | false;
  readonly budget: BudgetSettings | false;
  readonly pause: PauseSettings | false;
  readonly rateLimit: RateLimitSettings | false;
  readonly concurrency: ConcurrencySettings | false;
  readonly adaptive: boolean;
}

export const defaultProtection: ProtectionSettings = {
  ...sectionDefaults,
  rateLimit: false,
  concurrency: false,
  adaptive: true,
};

/** The longest time between probes. Left to us it is short, so that a recovery is soon seen. */
export function longestOpening({ openFor, maxOpenFor, openForIsSet, thresholdsAreSet }: BreakerSettings): number {
  return Math.max(openFor, maxOpenFor ?? (openForIsSet || thresholdsAreSet ? 30_000 : 2000));
}

/** How long a call's first attempt may wait for its reply. */
export function timeToAnswer({ timeout }: CallPolicy): number {
  return Math.min(timeout.attempt, timeout.total);
}

/** `base` with the fields of `changes` that are not `undefined`. */
export function overlay<Section extends object>(base: Section, changes: Partial<Section> | undefined): Section {
  const merged = { ...base };
  for (const key in changes) if (changes[key] !== undefined) merged[key] = changes[key];
  return merged;
}

export function attemptLimit(policy: CallPolicy): number {
  return policy.retryIsOn ? policy.retry.attempts : 1;
}

/** @internal */
export function mergeCallPolicy(base: CallPolicy, given: CheckedCallPolicy): CallPolicy {
  const { timeout, retry, hedge, patient = base.patient } = given;
  return {
    timeout: mergeTimeout(base.timeout, timeout, patient),
    retry: retry ? mergeRetry(base.retry, retry) : base.retry,
    retryIsOn: retry === undefined ? base.retryIsOn : retry !== false,
    hedge: hedge ?? base.hedge,
    patient,
  };
}

/** Makes a provider's limits the defaults. One that the user has set stays. */
export function withUsualTimeout(
  policy: CallPolicy,
  usual: { attempt: number; total: number } | undefined,
): CallPolicy {
  if (!usual) return policy;
  const { timeout } = policy;
  const attempt = timeout.attemptIsSet ? timeout.attempt : usual.attempt;
  return { ...policy, timeout: { ...timeout, attempt, providersTotal: usual.total } };
}

/** The longest wait that a server can ask of a call before its retry. */
export function longestRetryAfter({ retry, patient }: CallPolicy): number {
  return patient && !retry.maxRetryAfterIsSet ? Infinity : retry.maxRetryAfter;
}

/** The longest pause that a call sits out. A provider's long deadline is meant for slow answers, so `maxRetryAfter` binds. */
export function longestPause(policy: CallPolicy): number {
  const { timeout, patient } = policy;
  return patient || (timeout.providersTotal && !timeout.totalIsSet) ? longestRetryAfter(policy) : Infinity;
}

function mergeTimeout(base: TimeoutSettings, given: CheckedCallPolicy['timeout'], patient: boolean): TimeoutSettings {
  const { attempt, total } = typeof given === 'object' ? given : { attempt: undefined, total: given };
  const usualTotal = Math.max(base.providersTotal ?? defaultTotal, patient ? patientTotal : 0);
  return {
    ...base,
    attempt: attempt ?? base.attempt,
    total: total ?? (base.totalIsSet ? base.total : usualTotal),
    attemptIsSet: base.attemptIsSet || attempt !== undefined,
    totalIsSet: base.totalIsSet || total !== undefined,
  };
}

function mergeRetry(base: RetrySettings, given: Exclude<CheckedCallPolicy['retry'], false | undefined>): RetrySettings {
  if (typeof given === 'function' || Array.isArray(given)) return { ...base, policies: [given].flat() };
  const { backoff, policy, ...plain } = given;
  return overlay(base, {
    ...plain,
    backoff: overlay(base.backoff, backoff),
    policies: policy && [policy].flat(),
    attemptsIsSet: anySet(plain.attempts),
    maxRetryAfterIsSet: anySet(plain.maxRetryAfter),
  });
}

/** Never `false`, which would undo what an earlier layer has set. */
function anySet(...values: unknown[]): true | undefined {
  return values.some((value) => value !== undefined) || undefined;
}

/**
 * A section that `given` leaves alone keeps its identity, which is how `extend` knows to share its state.
 * @internal
 */
export function mergeProtection(base: ProtectionSettings, given: CheckedProtection): ProtectionSettings {
  const merge = <Section extends object>(
    current: Section | false,
    defaults: Section,
    changes: Partial<Section> | false | undefined,
  ): Section | false => (changes === undefined ? current : changes && overlay(current || defaults, changes));
  const { breaker, budget } = given;
  const breakerMarks = breaker && {
    ...breaker,
    openForIsSet: anySet(breaker.openFor),
    thresholdsAreSet: anySet(breaker.failureRate, breaker.minimumCalls, breaker.window, breaker.consecutiveFailures),
  };
  return {
    breaker: merge(base.breaker, sectionDefaults.breaker, breakerMarks),
    budget: merge(
      base.budget,
      sectionDefaults.budget,
      budget && { ...budget, reserve: anySet(budget.capacity, budget.ratio) && 0 },
    ),
    adaptive: given.adaptive ?? base.adaptive,
    pause: merge(base.pause, sectionDefaults.pause, given.pause),
    rateLimit: given.rateLimit ?? base.rateLimit,
    concurrency: merge(base.concurrency, { limit: 1, queue: longestQueue }, given.concurrency),
  };
}
