import { shielded } from '../../client/observe/events.js';
import { toAscii } from '../data.js';
import { itemStates, type ItemError, type ItemState, type OutboxItem } from '../vocabulary.js';
import type { Counts, Row } from './storage.js';

/** A row as a driver gives it. A big integer may be a number, text or a bigint. */
export type Fields = Readonly<Record<string, unknown>>;

export function toRow(fields: Fields): Row {
  return {
    seq: Number(fields.seq),
    id: fields.id as string,
    sender: fields.sender as string,
    group: fields.group_name as string,
    state: fields.state as ItemState,
    tries: Number(fields.tries),
    refusals: Number(fields.refusals),
    searches: Number(fields.searches),
    crashes: Number(fields.crashes),
    inDoubt: Number(fields.in_doubt) === 1,
    harmlessDoubt: Number(fields.in_doubt) === 2,
    safeFor: Number(fields.safe_for),
    addedAt: Number(fields.added_at),
    firstTriedAt: Number(fields.first_tried_at),
    dueAt: fields.due_at === null ? undefined : Number(fields.due_at),
    error: (fields.error as string | null) ?? undefined,
    expiresAt: fields.expires_at === null ? undefined : Number(fields.expires_at),
    result: (fields.result as string | null) ?? undefined,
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

export function encodeError(error: ItemError): string {
  return toAscii(JSON.stringify({ ...error, message: error.message.slice(0, 2000) }));
}

/** Someone may have edited the column. That must not stop a worker. */
export function decodeError(text: string | undefined): ItemError | undefined {
  return text === undefined ? undefined : (shielded(() => JSON.parse(text) as ItemError | null) ?? undefined);
}

export function toItem(row: Row): OutboxItem {
  const { id, sender, group, state, data, result, tries, addedAt, dueAt = 0, expiresAt } = row;
  const error = decodeError(row.error);
  return {
    id,
    sender,
    ...(group && { group }),
    state,
    data: JSON.parse(data),
    ...(result !== undefined && { result: JSON.parse(result) as unknown }),
    tries,
    addedAt: new Date(addedAt),
    ...(state === 'pending' && { dueAt: new Date(dueAt) }),
    ...(expiresAt !== undefined && { expiresAt: new Date(expiresAt) }),
    ...((state === 'delivered' || state === 'dead') && { endedAt: new Date(dueAt) }),
    ...(error && { error }),
  };
}
