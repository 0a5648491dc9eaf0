import type { Failed } from '../outcome/outcome.js';
import type { RetrySettings } from '../options/defaults.js';
import type { StopReason } from '../vocabulary.js';
import { backoffWait, spreadWait } from './backoff.js';

export type Decision =
  | { readonly retry: true; readonly wait: number; readonly reason: 'backoff' | 'Retry-After' | 'policy' }
  | { readonly retry: false; readonly stopReason: StopReason };

/** A policy's answer, checked. */
export interface Answer {
  readonly retry: boolean;
  readonly wait?: number | undefined;
  readonly idempotent?: boolean | undefined;
}

/** Everything that a retry decision rests on. */
export interface Situation {
  readonly failed: Failed;
  readonly settings: RetrySettings;
  readonly failures: number;
  readonly attemptsLeft: number;
  readonly previousWait: number;
  readonly remaining: number;
  readonly safe: boolean;
  readonly replayable: boolean;
  readonly random: number;
}

/** Whether to retry, and when. `answer` replaces the built-in opinion, but passes the same limits. */
export function decide(situation: Situation, answer?: Answer): Decision {
  const { failed, settings, remaining, random } = situation;
  const { retryAfter } = failed;
  if (answer && !answer.retry) return stop('policy');
  if (!answer && !isWorthRetry(failed, settings.statuses)) return stop('not-retryable');
  if (failed.effect !== 'none' && !situation.safe && !answer?.idempotent) return stop('unsafe');
  if (!situation.replayable) return stop('not-replayable');
  if (situation.attemptsLeft === 0) return stop('attempts');
  if (retryAfter !== undefined && retryAfter > settings.maxRetryAfter) return stop('retry-after');

  // A quota that names no wait is seldom back at once, and the pace that is learned from it spreads the calls anyway.
  const isBare = failed.verdict === 'throttled' && retryAfter === undefined && settings.backoff.jitter === 'full';
  const own =
    answer?.wait ??
    backoffWait(settings.backoff, situation.failures, situation.previousWait, isBare ? 1 - random / 4 : random);
  const least = Math.max(own, retryAfter ?? 0);
  if (least >= remaining) return stop('deadline');
  const asked = spreadWait(retryAfter ?? 0, random);
  const spread = Math.max(own, asked);
  const reason = retryAfter && asked >= own ? 'Retry-After' : answer?.wait === undefined ? 'backoff' : 'policy';
  return { retry: true, wait: spread < remaining ? spread : least, reason };
}

function stop(stopReason: StopReason): Decision {
  return { retry: false, stopReason };
}

function isWorthRetry({ verdict, fault, reply, worthRetry }: Failed, statuses: readonly number[] | undefined): boolean {
  if (worthRetry !== undefined) return worthRetry;
  if (statuses && reply && fault.kind === 'http') return statuses.includes(reply.status);
  return verdict !== 'success' && verdict !== 'rejected';
}
