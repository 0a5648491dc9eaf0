import { OutboxError } from '../errors.js';
import { itemStates, type ItemError, type ItemState, type OutboxItem } from '../vocabulary.js';
import { type Change, type Counts, type Row } from './storage.js';

/** The same in both engines. */
export const tablesVersion = 1;

export function checkVersion(found: unknown, store: string): void {
  if (Number(found) === tablesVersion) return;
  const advice = Number(found) > tablesVersion ? 'Upgrade got-through.' : 'Restore got_through_outbox_version.';
  const versions = `are version ${String(found)}, and this release of got-through reads version ${tablesVersion}`;
  throw new OutboxError('STORE_VERSION', `The outbox tables in ${store} ${versions}. ${advice}`);
}

/** A row as a driver gives it. A big integer may be a number, text or a bigint. */
export type Fields = Readonly<Record<string, unknown>>;

export const columns = `
  seq, id, sender, state, tries, refusals, searches, in_doubt, safe_for, added_at, first_tried_at, due_at, error,
  (SELECT data FROM got_through_outbox_data AS apart WHERE apart.id = got_through_outbox.id) AS data`;

export function toRow(fields: Fields): Row {
  return {
    seq: Number(fields.seq),
    id: fields.id as string,
    sender: fields.sender as string,
    state: fields.state as ItemState,
    tries: Number(fields.tries),
    refusals: Number(fields.refusals),
    searches: Number(fields.searches),
    inDoubt: Number(fields.in_doubt) === 1,
    safeFor: Number(fields.safe_for),
    addedAt: Number(fields.added_at),
    firstTriedAt: Number(fields.first_tried_at),
    dueAt: fields.due_at === null ? undefined : Number(fields.due_at),
    error: (fields.error as string | null) ?? undefined,
    data: fields.data as string,
  };
}

export function toCounts(rows: readonly Fields[]): Counts {
  const countOf = (state: ItemState): number => Number(rows.find((row) => row.state === state)?.items ?? 0);
  return Object.fromEntries(itemStates.map((state) => [state, countOf(state)])) as Counts;
}

/** A store's clock is rounded down, so one more millisecond keeps a wait from ending early. */
export function wholeWait(wait: number): number {
  return wait > 0 ? Math.ceil(wait) + 1 : 0;
}

/** Changes as one JSON parameter. */
export function encodeChanges(changes: readonly Change[]): string {
  return JSON.stringify(
    changes.map(({ inDoubt, wait, ...rest }) => ({
      ...rest,
      in_doubt: Number(inDoubt),
      wait: wait && wholeWait(wait),
    })),
  );
}

export function toItem({ id, sender, state, data, tries, addedAt, dueAt = 0, error }: Row): OutboxItem {
  return {
    id,
    sender,
    state,
    data: JSON.parse(data),
    tries,
    addedAt: new Date(addedAt),
    ...(state === 'pending' && { dueAt: new Date(dueAt) }),
    ...((state === 'delivered' || state === 'dead') && { endedAt: new Date(dueAt) }),
    ...(error !== undefined && { error: JSON.parse(error) as ItemError }),
  };
}
