import type { ItemState } from '../vocabulary.js';
import { toCounts, toRow, wholeWait, type Fields } from './rows.js';
import { queueKinds, sqlOf, type Dialect, type Sql, type Statement, type Values } from './sql.js';
import type {
  Change,
  ClaimRequest,
  LeasedItem,
  Queryable,
  Round,
  RoundResult,
  Row,
  Scan,
  ScanResult,
  Storage,
} from './storage.js';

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

async function play(engine: Engine, sql: Sql, round: Round): Promise<RoundResult> {
  const { changes, renewals, claimRequests, busy, lease, promotions, polls, scans } = round;
  const leaseFor = wholeWait(round.leaseFor);
  const statements: Statement[] = [];
  let rows: Played['rows'] = [];
  /** Adds a statement to the round, and returns the way to its rows. */
  const plan = (text: string, values: Values): (() => readonly Fields[]) => {
    const index = statements.push({ sql: text, values }) - 1;
    return () => rows[index] ?? [];
  };
  const planFor = (text: string, records: readonly object[]): ReturnType<typeof plan> =>
    records.length > 0 ? plan(text, { given: JSON.stringify(records), leaseFor }) : () => [];
  const planClaim = (requests: readonly ClaimRequest[]): ReturnType<typeof plan> => {
    const [{ sender, kind, ordered, safeFor, limit }] = requests as [ClaimRequest];
    const groups = JSON.stringify(requests.map(({ group }) => group));
    const values = { sender, groups, safeFor, limit, busy: JSON.stringify(busy), lease, leaseFor };
    const isOrdered = ordered && kind === 'pending';
    if (isOrdered && engine.dialect.lockGroups) plan(engine.dialect.lockGroups, values);
    return plan(sql[`claim ${isOrdered ? 'ordered' : kind}`], values);
  };

  const changed = planFor(sql.change, changes.map(toRecord));
  const renewed = planFor(sql.renew, renewals.map(toLeaseRecord));
  const claims = alike(claimRequests).map((requests) => ({ requests, taken: planClaim(requests) }));
  const promoted = promotions.map((sender) => plan(sql.promote, { sender }));
  const polled = planFor(
    sql.poll,
    polls.map((name) => ({ name })),
  );
  const walked = planFor(sql.scan, scans.map(toScanRecord));
  const played = await engine.run('round', statements);
  ({ rows } = played);

  const claimed = new Map<ClaimRequest, Row[]>();
  for (const { requests, taken } of claims) {
    // RETURNING keeps no order.
    const found = taken()
      .map(toRow)
      .sort((first, second) => first.seq - second.seq);
    for (const request of requests)
      claimed.set(request, request.kind === 'pending' ? found.filter(({ group }) => group === request.group) : found);
  }
  return {
    now: ([...claimed.values()].flat()[0]?.dueAt ?? leaseFor) - leaseFor,
    written: new Set([...changed(), ...renewed()].map(({ id }) => id as string)),
    claimed: claimRequests.map((request) => claimed.get(request) ?? []),
    promoted: promoted.flatMap((each) => each()).length,
    due: new Map(polled().map((row) => [row.name as string, new Set(queueKinds.filter((kind) => row[kind]))])),
    scanned: scans.map(({ limit }, index) =>
      toPage(
        walked().filter(({ number }) => Number(number) === index),
        limit,
      ),
    ),
    unconfirmed: played.unconfirmed,
  };
}

/** Requests that differ only in their group share a statement. */
function alike(requests: readonly ClaimRequest[]): ClaimRequest[][] {
  const lists = new Map<string, ClaimRequest[]>();
  for (const request of requests) {
    const key = `${request.kind} ${request.limit} ${request.sender}`;
    if (!lists.get(key)?.push(request)) lists.set(key, [request]);
  }
  return [...lists.values()];
}

function toLeaseRecord({ id, lease }: LeasedItem): object {
  return { item: id, held: lease };
}

function toRecord({ id, lease, inDoubt, harmlessDoubt, wait, ...rest }: Change): object {
  const ready = Number(rest.state === 'pending' && wait === 0);
  return {
    ...rest,
    item: id,
    held: lease,
    ready,
    in_doubt: inDoubt ? 1 : 2 * Number(harmlessDoubt),
    wait: wait && wholeWait(wait),
  };
}

function toScanRecord({ sender, ordered, from, limit }: Scan, number: number): object {
  return { number, owner: sender, ordered: Number(ordered), start: from, most: limit };
}

function toPage(rows: readonly Fields[], limit: number): ScanResult {
  const page = rows.slice(0, limit);
  const groups = page.filter(({ open }) => Number(open) === 1).map(({ name }) => name as string);
  return { groups, held: page.length - groups.length, next: rows[limit]?.name as string | undefined };
}
