import { formatDuration } from '../../policy/time/duration.js';
import { itemStates, type ItemState, type OutboxItem } from '../../outbox/vocabulary.js';
import { printable } from '../user-error.js';

export type Status = Record<ItemState, number> & { readonly oldestAge: number };
export type ShownItem = Omit<OutboxItem, 'data'> & { readonly data?: unknown };

export function renderStatus(status: Status): string {
  const lines = [table([['STATE', 'ITEMS'], ...itemStates.map((state) => [state, String(status[state])])])];
  if (status.pending + status.sending > 0)
    lines.push(`The oldest item that is pending or sending was added ${formatDuration(status.oldestAge)} ago.`);
  if (status.unknown > 0) lines.push('Unknown items wait for your decision. See them with list --state unknown.');
  return lines.join('\n\n');
}

const asJson = (value: unknown): string | undefined => JSON.stringify(value);
const timeOf = (date: Date | undefined): string | undefined => date?.toISOString().replace(/\.\d+/, '');

const columns: Readonly<Record<string, (item: ShownItem) => string | undefined>> = {
  ID: ({ id }) => id,
  SENDER: ({ sender }) => sender,
  GROUP: ({ group }) => group,
  STATE: ({ state }) => state,
  TRIES: ({ tries }) => String(tries),
  ADDED: ({ addedAt }) => timeOf(addedAt),
  DUE: ({ dueAt }) => timeOf(dueAt),
  'LAST ERROR': ({ error }) => error && `${error.code}: ${error.message}`,
  RESULT: ({ result }) => asJson(result),
  DATA: ({ data }) => asJson(data),
};

/** A column that would be empty is left out. */
export function renderItems(items: readonly ShownItem[]): string {
  if (items.length === 0) return 'No items.';
  const shown = Object.entries(columns).filter(([, read]) => items.some((item) => read(item) !== undefined));
  return table([shown.map(([name]) => name), ...items.map((item) => shown.map(([, read]) => read(item) ?? '-'))]);
}

function table(rows: ReadonlyArray<readonly string[]>): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells.reduce<number[]>(
    (most, row) => row.map(({ length }, at) => Math.max(length, most[at] ?? 0)),
    [],
  );
  const line = (row: readonly string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ');
  return cells.map((row) => line(row).trimEnd()).join('\n');
}
