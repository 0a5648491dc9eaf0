import type { ItemState } from '../vocabulary.js';
import { toCounts, toRow, wholeWait, type Fields } from './rows.js';
import { queueKinds, sqlOf, type Dialect, type Statement, type Values } from './sql.js';
import type { Change, Queryable, Round, RoundResult, Scan, ScanResult, Storage } from './storage.js';

/** A worker's `round` goes before other writes. */
export type Purpose = 'read' | 'write' | 'round';

export interface Played {
  /** For each statement. */
  readonly rows: ReadonlyArray<readonly Fields[]>;
  /** Only for a round: the answer to the commit was lost. */
  readonly unconfirmed?: Error;
}

/** A database that has the tables, or makes them. */
export interface Engine {
  readonly dialect: Dialect;
  /** Runs the statements in one transaction. */
  run(purpose: Purpose, statements: readonly Statement[]): Promise<Played>;
  /** `values` are `id`, `sender`, `group`, `data`, `wait` and `expiresIn`. False if the id was there already. */
  add(values: Values, transaction: Queryable | undefined): Promise<boolean>;
  release(): void;
}

export function storageOn(engine: Engine): Storage {
  const sql = sqlOf(engine.dialect);
  const one = async (purpose: Purpose, text: string, values: Values = {}): Promise<readonly Fields[]> =>
    (await engine.run(purpose, [{ sql: text, values }])).rows[0] ?? [];
  return {
    add: ({ id, sender, group = '', data, delay, expiresIn }, transaction) =>
      engine.add(
        { id, sender, group, data, wait: wholeWait(delay), expiresIn: expiresIn ? wholeWait(expiresIn) : null },
        transaction,
      ),
    round: (round) => play(engine, sql, round),
    get: async (id) => (await one('read', sql.get, { id })).map(toRow)[0],
    list: async (state, after, limit) => (await one('read', sql.list, { state, after, limit })).map(toRow),
    count: async (states) => toCounts(await one('read', engine.dialect.count, { states: JSON.stringify(states) })),
    async oldestAge() {
      const [ages] = await one('read', sql.oldestAge);
      return Math.max(0, Number(ages?.pending), Number(ages?.sending));
    },
    resolve: async (id, state) => (await one('write', sql.resolve, { id, state })).length > 0,
    cancel: async (id, error) => (await one('write', sql.cancel, { id, error }))[0]?.state as ItemState | undefined,
    async prune(senders, keep, limit) {
      const statements = senders.map((sender) => ({
        sql: sql.prune,
        values: { sender, keep: Math.ceil(keep), limit },
      }));
      return (await engine.run('write', statements)).rows.flat().length;
    },
    release: () => engine.release(),
  };
}

async function play(engine: Engine, sql: ReturnType<typeof sqlOf>, round: Round): Promise<RoundResult> {
  const { changes, renewals, claimRequests, busy, lease, promotions, polls, scans } = round;
  const leaseFor = wholeWait(round.leaseFor);
  const over = (text: string, records: readonly object[]): Statement[] =>
    records.length > 0 ? [{ sql: text, values: { given: JSON.stringify(records), leaseFor } }] : [];
  const parts = [
    [
      ...over(sql.change, changes.map(toRecord)),
      ...over(
        sql.renew,
        renewals.map(({ id, lease }) => ({ item: id, held: lease })),
      ),
    ],
    engine.dialect.claims(claimRequests, { busy: JSON.stringify(busy), lease, leaseFor }),
    promotions.map((sender) => ({ sql: sql.promote, values: { sender } })),
    over(
      sql.poll,
      polls.map((name) => ({ name })),
    ),
    over(sql.scan, scans.map(toScanRecord)),
  ];
  const { rows, unconfirmed } = await engine.run('round', parts.flat());
  const rest = [...rows];
  const [written = [], taken = [], promoted = [], polled = [], walked = []] = parts.map(({ length }) =>
    rest.splice(0, length).flat(),
  );
  // RETURNING keeps no order.
  taken.sort((first, second) => Number(first.seq) - Number(second.seq));
  const pages = byNumber(walked, scans.length);
  return {
    now: Number(taken[0]?.due_at ?? leaseFor) - leaseFor,
    written: new Set(written.map(({ id }) => id as string)),
    claimed: byNumber(taken, claimRequests.length).map((each) => each.map(toRow)),
    promoted: promoted.length,
    due: new Map(polled.map((row) => [row.name as string, new Set(queueKinds.filter((kind) => row[kind]))])),
    scanned: scans.map(({ limit }, number) => toPage(pages[number] ?? [], limit)),
    unconfirmed,
  };
}

function toRecord({ id, lease, inDoubt, wait, ...rest }: Change): object {
  const ready = Number(rest.state === 'pending' && wait === 0);
  return { ...rest, item: id, held: lease, ready, in_doubt: Number(inDoubt), wait: wait && wholeWait(wait) };
}

function toScanRecord({ sender, ordered, from, limit }: Scan, number: number): object {
  return { number, owner: sender, ordered: Number(ordered), start: from, most: limit };
}

function toPage(rows: readonly Fields[], limit: number): ScanResult {
  const page = rows.slice(0, limit);
  const groups = page.filter(({ open }) => Number(open) === 1).map(({ name }) => name as string);
  return { groups, held: page.length - groups.length, next: rows[limit]?.name as string | undefined };
}

function byNumber(rows: readonly Fields[], count: number): Fields[][] {
  const lists = Array.from({ length: count }, (): Fields[] => []);
  for (const row of rows) lists[Number(row.number)]?.push(row);
  return lists;
}
