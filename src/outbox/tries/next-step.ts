import { decodeError, encodeError } from '../stores/rows.js';
import { longestWait, type Change, type Row, type ItemProgress } from '../stores/storage.js';
import type { ItemState } from '../vocabulary.js';
import { expired } from './item-errors.js';
import type { Result } from './result.js';

export type Step = Omit<Change, 'id' | 'lease'>;

export interface RetryTerms {
  readonly schedule: readonly number[];
  /** For how much longer repeating the item does no harm. */
  readonly safeLeft: number;
  /** How long it is until the item expires. */
  readonly timeLeft: number;
  readonly random: number;
}

/** An item that crashes its worker must stop some time, but a deploy or two must not use up a short schedule. */
const mostCutOff = 10;
const longestAfterRefusal = 30_000;
/** However short the schedule is, an item outlasts a daily quota. */
const longestQuota = 86_400_000;
/** Searches double from half a second to an hour apart, and so go on for about a day. */
const mostSearches = 37;

/** What becomes of an item after a try. `row` counts that try already. */
export function afterTry(row: Row, result: Result, terms: RetryTerms): Step {
  const step = result.kind === 'refused' ? afterRefusal(row, result, terms) : afterRequest(row, result, terms);
  return step.state === 'pending' && (step.wait ?? 0) >= terms.timeLeft ? afterExpiry(step) : step;
}

/** The wait grows, so that a long outage does not have the whole backlog taken and put back every second. */
function afterRefusal(row: Row, { error, retryAfter = 0 }: Result, { random }: RetryTerms): Step {
  // A wait of years was another call's answer. This item gets its own once the client's pause has ended.
  const asked = retryAfter > longestQuota ? longestAfterRefusal : retryAfter;
  const wait = withJitter(Math.max(asked, Math.min(100 * 1.5 ** row.refusals, longestAfterRefusal)), random);
  const kept = row.error ?? (error && encodeError(error));
  return { ...untried(row, 'pending'), refusals: row.refusals + 1, error: kept, wait };
}

function afterRequest(row: Row, result: Result, { schedule, safeLeft, random }: RetryTerms): Step {
  const { kind, error, kept, retryAfter = 0, harmlessDoubt = row.harmlessDoubt } = result;
  const crashes = kind === 'cut off' ? row.crashes + 1 : 0;
  const tried = {
    ...progressOf(row),
    refusals: 0,
    crashes,
    harmlessDoubt,
    error: error ? encodeError(error) : row.error,
  };
  if (kind === 'delivered') return { ...tried, state: 'delivered', result: kept, wait: 0 };

  const inDoubt = row.inDoubt || kind === 'doubtful' || kind === 'cut off';
  const restOfSchedule = schedule.slice(row.tries - 1).reduce((sum, wait) => sum + wait, 0);
  const planned = retryAfter > Math.max(restOfSchedule, longestQuota) ? undefined : plannedWait(row, result, schedule);
  const wait = planned === undefined ? undefined : withJitter(Math.max(planned, retryAfter), random);
  if (wait !== undefined && (!inDoubt || wait < safeLeft)) return { ...tried, inDoubt, state: 'pending', wait };
  return { ...tried, inDoubt, state: inDoubt || harmlessDoubt ? 'unknown' : 'dead', wait: 0 };
}

function plannedWait({ tries, inDoubt }: Row, result: Result, schedule: readonly number[]): number | undefined {
  const { kind, error, wasInterrupted } = result;
  // A server that honours idempotency keys turns a repeat away while the try in doubt still runs.
  if (kind === 'rejected' && !(inDoubt && (error?.status === 409 || error?.status === 423))) return undefined;
  // The item has already waited for its lease to run out.
  if (kind === 'cut off') return tries <= Math.max(schedule.length, mostCutOff) ? 0 : undefined;
  return wasInterrupted ? 0 : schedule[tries - 1];
}

/** An item that was claimed, but whose sender made no request. */
export function untried(row: Row, state: ItemState): Step {
  return { ...progressOf(row), state, tries: row.tries - 1, wait: 0 };
}

export function afterExpiry(item: ItemProgress): Step {
  const error = encodeError(expired(decodeError(item.error)));
  return { ...progressOf(item), state: item.inDoubt || item.harmlessDoubt ? 'unknown' : 'dead', error, wait: 0 };
}

export function afterSearch(row: Row, found: boolean, retryAfter: number, random: number): Step {
  const searched = { ...progressOf(row), searches: row.searches + 1 };
  if (found) return { ...searched, state: 'delivered', wait: 0 };
  const wait = Math.max(retryAfter, Math.min(500 * 2 ** row.searches, 3_600_000));
  return { ...searched, wait: searched.searches < mostSearches ? withJitter(wait, random) : undefined };
}

/** Items that failed together do not all come back together, and none comes early. */
function withJitter(wait: number, random: number): number {
  return Math.min(wait * (1 + random / 10) || 0, longestWait);
}

function progressOf(item: ItemProgress): ItemProgress {
  const { state, tries, refusals, searches, crashes, inDoubt, harmlessDoubt, error, result } = item;
  return { state, tries, refusals, searches, crashes, inDoubt, harmlessDoubt, error, result };
}
