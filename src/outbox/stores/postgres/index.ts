import { hasMethods } from '../../../client/request/sources/recognize.js';
import { invalidOption } from '../../../policy/errors/classes.js';
import { OutboxError } from '../../errors.js';
import { columns, encodeChanges, toCounts, toRow, wholeWait, type Fields } from '../rows.js';
import type { OutboxStore, Queryable, Round, RoundResult, Storage } from '../storage.js';
import { rowsOf } from './tables.js';
import { Transactions, type Pool, type Work } from './transactions.js';

/** Keeps an outbox in Postgres, for any number of workers. The pool stays yours: end it after `close()`. */
export function postgresStore(pool: Pool): OutboxStore {
  // A single client has `connect` too.
  if (!hasMethods(pool, 'connect') || hasMethods(pool, 'escapeLiteral'))
    throw invalidOption('pool', 'expected a Pool of the pg package');
  return { engine: 'postgres', open: () => storageOn(new Transactions(pool)) };
}

function storageOn(transactions: Transactions): Storage {
  const read = (text: string, ...values: unknown[]): Promise<Fields[]> =>
    transactions.run('read', (client) => rowsOf(client, text, values));
  const write = (text: string, ...values: unknown[]): Promise<Fields[]> =>
    transactions.run('write', (client) => rowsOf(client, text, values));
  return {
    async add({ id, sender, data, delay }, transaction) {
      const insert: Work<Fields[]> = (client, schema) =>
        rowsOf(client, addIn(schema), [id, sender, data, wholeWait(delay)]);
      return (
        (await (transaction ? transactions.join(transaction, insert) : transactions.run('write', insert))).length > 0
      );
    },
    async round(round) {
      let played: RoundResult | undefined;
      try {
        return await transactions.run('round', async (client) => (played = await runRound(client, round)));
      } catch (error) {
        if (played && error instanceof OutboxError && error.effect === 'unknown')
          return { ...played, unconfirmed: error };
        throw error;
      }
    },
    get: async (id) => (await read(get, id)).map(toRow)[0],
    list: async (state, after, limit) => (await read(list, state, after, limit)).map(toRow),
    count: async (states) => toCounts(await read(count, states)),
    oldestAge: async () => Math.max(0, Number((await read(oldestAge))[0]?.age)),
    resolve: async (id, state) => (await write(settle, id, state))[0]?.sender as string | undefined,
    prune: async (senders, keep, limit) => (await write(prune, senders, Math.ceil(keep), limit)).length,
    release: () => undefined,
  };
}

async function runRound(
  client: Queryable,
  { changes, renewals, claimRequests, busy, lease, leaseFor }: Round,
): Promise<RoundResult> {
  const length = wholeWait(leaseFor);
  const written = [
    ...(changes.length > 0 ? await rowsOf(client, change, [encodeChanges(changes)]) : []),
    ...(renewals.length > 0 ? await rowsOf(client, renew, [JSON.stringify(renewals), length]) : []),
  ];
  const numbered = JSON.stringify(claimRequests.map((request, number) => ({ ...request, number })));
  const rows = claimRequests.length > 0 ? await rowsOf(client, claim, [numbered, busy, lease, length]) : [];
  // RETURNING keeps no order.
  rows.sort((first, second) => Number(first.seq) - Number(second.seq));
  return {
    now: Number(rows[0]?.due_at ?? length) - length,
    written: new Set(written.map(({ id }) => id as string)),
    claimed: claimRequests.map((_request, number) => rows.filter((row) => Number(row.number) === number).map(toRow)),
  };
}

/** The database's clock. `now()` would be the start of the caller's transaction. */
const now = 'floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint';

const addIn = (schema: string): string => `
  WITH added AS (
    INSERT INTO ${schema}.got_through_outbox (id, sender, added_at, due_at) VALUES ($1, $2, ${now}, ${now} + $4)
    ON CONFLICT (id) DO NOTHING RETURNING id)
  INSERT INTO ${schema}.got_through_outbox_data SELECT id, $3 FROM added RETURNING id`;

const claim = `
  WITH taken AS MATERIALIZED (
    SELECT due.id AS taken_id, want.number, want."safeFor", want.state = 'pending' AS to_send
    FROM json_to_recordset($1) AS want (number int, sender text, state text, "safeFor" bigint, "limit" bigint),
    LATERAL (
      SELECT id FROM got_through_outbox
      WHERE state = want.state AND sender = want.sender AND due_at <= ${now} AND id <> ALL ($2::text[])
      ORDER BY due_at, seq LIMIT want."limit" FOR UPDATE SKIP LOCKED) AS due)
  UPDATE got_through_outbox SET
    state = CASE WHEN to_send THEN 'sending' ELSE state END,
    tries = tries + to_send::int,
    first_tried_at = CASE WHEN to_send AND tries = 0 THEN ${now} ELSE first_tried_at END,
    safe_for = CASE WHEN to_send AND in_doubt = 0 THEN "safeFor" ELSE safe_for END,
    sent_under = CASE WHEN to_send THEN $3 ELSE sent_under END,
    lease = $3, due_at = ${now} + $4
  FROM taken WHERE id = taken_id
  RETURNING number, ${columns}`;

const change = `
  UPDATE got_through_outbox AS item SET
    state = new.state, tries = new.tries, refusals = new.refusals, searches = new.searches, in_doubt = new.in_doubt,
    error = new.error, lease = new.lease, due_at = ${now} + new.wait
  FROM json_to_recordset($1) AS new (
    id text, lease text, state text, tries int, refusals int, searches int, in_doubt int, error text, wait bigint)
  WHERE item.id = new.id AND (item.lease = new.lease OR (item.state = 'unknown' AND item.sent_under = new.lease))
  RETURNING item.id`;

const renew = `
  UPDATE got_through_outbox AS item SET due_at = ${now} + $2 FROM json_to_recordset($1) AS held (id text, lease text)
  WHERE item.id = held.id AND item.lease = held.lease RETURNING item.id`;

const settle = `
  UPDATE got_through_outbox SET
    state = $2, tries = CASE WHEN $2 = 'pending' THEN 0 ELSE tries END, refusals = 0, searches = 0, in_doubt = 0,
    lease = NULL, sent_under = NULL, due_at = ${now}
  WHERE id = $1 AND state IN ('unknown', 'dead') RETURNING sender`;

const prune = `
  DELETE FROM got_through_outbox WHERE id = ANY (ARRAY (
    SELECT ended.id FROM unnest($1::text[]) AS name, unnest(ARRAY ['delivered', 'dead']) AS fate,
    LATERAL (
      SELECT id FROM got_through_outbox WHERE state = fate AND sender = name AND due_at <= ${now} - $2
      ORDER BY due_at LIMIT $3 FOR UPDATE SKIP LOCKED) AS ended
    LIMIT $3))
  RETURNING seq`;

const get = `SELECT ${columns} FROM got_through_outbox WHERE id = $1`;

const list = `SELECT ${columns} FROM got_through_outbox WHERE state || '' = $1 AND seq > $2 ORDER BY seq LIMIT $3`;

const count = 'SELECT state, count(*) AS items FROM got_through_outbox WHERE state = ANY ($1) GROUP BY state';

const oldestAge = `
  SELECT ${now} - min((SELECT added_at FROM got_through_outbox WHERE state || '' = wanted ORDER BY seq LIMIT 1)) AS age
  FROM unnest(ARRAY ['pending', 'sending']) AS wanted`;
