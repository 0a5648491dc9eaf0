import { longestWait, type Change, type Row, type ItemProgress } from '../stores/storage.js';
import type { ItemError, ItemState } from '../vocabulary.js';
import type { Result } from './result.js';

export type Step = Omit<Change, 'id' | 'lease'>;

export interface RetryTerms {
  readonly schedule: readonly number[];
  /** For how much longer repeating the item does no harm. */
  readonly safeLeft: number;
  readonly random: number;
}

/** An item that crashes its worker must stop some time, but a deploy or two must not use up a short schedule. */
const mostCutOff = 10;
const longestAfterRefusal = 30_000;
/** Searches double from half a second to an hour apart, and so go on for about a day. */
const mostSearches = 37;

/** What becomes of an item after a try. `row` counts that try already. */
export function afterTry(
  row: Row,
  { kind, error, retryAfter = 0 }: Result,
  { schedule, safeLeft, random }: RetryTerms,
): Step {
  const tried = { ...progressOf(row), refusals: 0, error: error ? encodeError(error) : row.error };
  if (kind === 'delivered') return { ...tried, state: 'delivered', wait: 0 };
  if (kind === 'refused') {
    // The wait grows, so that a long outage does not have the whole backlog taken and put back every second.
    const wait = Math.max(retryAfter, Math.min(100 * 1.5 ** row.refusals, longestAfterRefusal));
    const back = untried(row, 'pending');
    return { ...back, refusals: row.refusals + 1, error: row.error ?? tried.error, wait: withJitter(wait, random) };
  }

  const inDoubt = row.inDoubt || kind === 'doubtful' || kind === 'cut off';
  const planned = plannedWait(kind, row.tries, schedule);
  const wait = planned === undefined ? undefined : withJitter(Math.max(planned, retryAfter), random);
  if (wait !== undefined && (!inDoubt || wait < safeLeft)) return { ...tried, inDoubt, state: 'pending', wait };
  return { ...tried, inDoubt, state: inDoubt ? 'unknown' : 'dead', wait: 0 };
}

function plannedWait(kind: Result['kind'], tries: number, schedule: readonly number[]): number | undefined {
  if (kind === 'rejected') return undefined;
  // The item has already waited for its lease to run out.
  if (kind === 'cut off') return tries <= Math.max(schedule.length, mostCutOff) ? 0 : undefined;
  return schedule[tries - 1];
}

/** An item that was claimed, but whose sender made no request. */
export function untried(row: Row, state: ItemState): Step {
  return { ...progressOf(row), state, tries: row.tries - 1, wait: 0 };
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

function progressOf({ state, tries, refusals, searches, inDoubt, error }: Row): ItemProgress {
  return { state, tries, refusals, searches, inDoubt, error };
}

/** As ASCII, which a database of any encoding takes. The worker would retry a refused write for ever. */
function encodeError(error: ItemError): string {
  return JSON.stringify({ ...error, message: error.message.slice(0, 2000) }).replace(
    /[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
