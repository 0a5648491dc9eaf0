import * as tuning from './tuning.js';
import { backoffRange } from './retry/backoff.js';
import { formatDuration as time } from './time/duration.js';
import {
  attemptLimit,
  longestOpening,
  longestRetryAfter,
  type BreakerSettings,
  type CallPolicy,
  type ProtectionSettings,
} from './options/defaults.js';

const listedWaits = 10;
/** The arithmetic stops here, where no one reads on. */
const countedWaits = 10_000;

/** What a policy will do, in plain text. `extraRequest` says what can add one request to a call, if anything can. */
export function explain(policy: CallPolicy, protection: ProtectionSettings, extraRequest: string | undefined): string {
  const { timeout, retry, hedge, patient } = policy;
  const attempts = attemptLimit(policy);
  const waits = waitRanges(policy);
  /** The default number of attempts gives way to a call that is patient, or is waiting its turn at a limiter. */
  const yields = attempts > 1 && !retry.attemptsIsSet;
  const isEndless = yields && patient;
  const planned = attempts * timeout.attempt + waits.reduce((sum, [, most]) => sum + most, 0);
  const longest = isEndless ? timeout.total : Math.min(timeout.total, planned);
  const askable = longestRetryAfter(policy);
  const reachable = countReachable(waits, timeout.total, 0, attempts);
  const extras = [hedge && 'a hedge', extraRequest].filter(Boolean);
  // A policy callback may choose shorter waits than backoff would.
  const mostAttempts = retry.policies.length > 0 ? attempts : reachable;

  const lines = [
    `Attempts: ${attempts === 1 ? '1, with no retry' : `up to ${attempts}`}; each may take ${time(Math.min(timeout.attempt, timeout.total))}.`,
    timeout.totalIsSet &&
      !timeout.attemptIsSet &&
      timeout.total > timeout.attempt &&
      '  A write that cannot be repeated runs on to the deadline.',
    ...waits
      .slice(0, listedWaits)
      .map(
        ([least, most], index) =>
          `  Wait before attempt ${index + 2}: ${least === most ? '' : `${time(least)} to `}${time(most)}`,
      ),
    waits.length > listedWaits && `  Later waits: up to ${time(waits.at(-1)?.[1] ?? 0)}`,
    attempts > 1 &&
      `  A server may ask for longer, ${askable < Infinity ? `up to ${time(askable)}, ` : ''}if the deadline allows.`,
    attempts > 1 && retry.policies.length > 0 && '  A policy callback may choose other waits, or stop sooner.',
    attempts > 1 && retry.statuses && `  Statuses worth a retry: ${retry.statuses.join(', ') || 'none'}.`,
    `Longest call: ${time(timeout.total)}, the deadline${longest < timeout.total ? `; ${time(longest)} if no server asks for a wait and no queue holds it` : ''}.`,
    `Most requests: ${mostAttempts + extras.length} a call${extras.length > 0 ? `, with ${extras.join(' and ')}` : ''}, not counting redirects.`,
    yields &&
      !patient &&
      protection.adaptive &&
      protection.pause &&
      `  Up to ${tuning.pace.freeTurns} more if a limiter serves other calls and refuses this one.`,
    patient &&
      `Patient: a call waits where it would be refused${isEndless ? ', and in an outage or at a spent quota is retried until its deadline, past these counts' : ''}.`,
    hedge && `Hedge: a safe call sends one more copy after ${time(hedge.after)}.`,
    ...describeProtection(protection),
    ...warnings(policy, protection, waits).map((warning) => `Warning: ${warning}.`),
  ];
  return lines.filter(Boolean).join('\n');
}

function waitRanges(policy: CallPolicy): Array<[number, number]> {
  const ranges: Array<[number, number]> = [];
  for (let failures = 1; failures < Math.min(attemptLimit(policy), countedWaits + 1); failures++) {
    ranges.push(backoffRange(policy.retry.backoff, failures, ranges.at(-1)?.[1] ?? 0));
  }
  return ranges;
}

/** How many attempts can start before the deadline, if each takes `attemptTime` and every wait is its shortest. */
function countReachable(
  waits: ReadonlyArray<[number, number]>,
  total: number,
  attemptTime: number,
  attempts: number,
): number {
  let elapsed = 0;
  const late = waits.findIndex(([least]) => (elapsed += attemptTime + least) >= total);
  return late === -1 ? attempts : late + 1;
}

function describeProtection({
  breaker,
  budget,
  pause,
  rateLimit,
  concurrency,
  adaptive,
}: ProtectionSettings): Array<string | false> {
  return [
    breaker
      ? `Breaker: ${describeOpening(breaker)}; probes after ${time(breaker.openFor)}, doubling up to ${time(longestOpening(breaker))}.`
      : 'Breaker: off.',
    budget ? `Budget: ${budget.capacity} retries in reserve; each success earns ${budget.ratio}.` : 'Budget: off.',
    pause
      ? `Pause: a throttled reply holds its scope, or the credential that its call gave, for up to ${time(pause.max)}.`
      : 'Pause: off.',
    rateLimit && `Rate limit: ${rateLimit.limit} attempts in any ${time(rateLimit.per)}.`,
    concurrency &&
      `Concurrency: ${concurrency.limit} attempts in flight, and up to ${concurrency.queue} calls waiting.`,
    adaptive
      ? `Adaptive: learns ${pause ? 'a rate from bare 429s and from 503s among successes, and ' : ''}a limit on attempts in flight from timeouts that grow with load; stats() shows what it has learned.`
      : 'Adaptive: off.',
  ];
}

function describeOpening(breaker: BreakerSettings): string {
  const { failureRate, minimumCalls, window, consecutiveFailures: run } = breaker;
  return breaker.thresholdsAreSet
    ? `opens for the whole scope when over ${Number((failureRate * 100).toFixed(2))}% of at least ${minimumCalls} attempts in ${time(window)} fail, or ${run} in a row`
    : `opens for a route or the whole scope when nearly everything fails: ${run} attempts in a row, or up to ${tuning.breaker.longestRun} if many were failing already`;
}

function warnings(
  policy: CallPolicy,
  { breaker, budget }: ProtectionSettings,
  waits: ReadonlyArray<[number, number]>,
): string[] {
  const { timeout, retry, hedge } = policy;
  const attempts = attemptLimit(policy);
  const retries = attempts > 1;
  const reachable = countReachable(waits, timeout.total, 0, attempts);
  const found = [
    reachable < attempts &&
      `the deadline allows at most ${reachable} of the ${attempts} attempts, even if each fails at once; raise timeout.total or shorten the backoff`,
    retries &&
      reachable > 1 &&
      countReachable(waits, timeout.total, timeout.attempt, attempts) === 1 &&
      'an attempt that times out leaves no time for a retry; set timeout.attempt below timeout.total',
    timeout.attemptIsSet &&
      timeout.attempt > timeout.total &&
      'timeout.attempt is longer than timeout.total, which cuts it short',
    retries &&
      retry.backoff.initial > retry.backoff.max &&
      'retry.backoff.initial is above retry.backoff.max, which caps it',
    retries && retry.backoff.jitter === 'none' && 'with no jitter, calls that fail together retry together',
    retries && budget && budget.capacity === 0 && 'a budget of 0 allows no retry, except after a throttled reply',
    retries && !budget && !breaker && `with no budget and no breaker, an outage multiplies the traffic by ${attempts}`,
    hedge &&
      hedge.after >= Math.min(timeout.attempt, timeout.total) &&
      'hedge.after is not below the timeout, so no hedge is ever sent',
  ];
  return found.filter((warning) => typeof warning === 'string');
}
