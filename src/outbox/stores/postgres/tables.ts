import { tablesVersion, type Fields } from '../rows.js';
import type { Queryable } from '../storage.js';

export const storeName = 'Postgres';

/**
 * Data has its own table, so that a change of state does not rewrite it.
 *
 * The second index is on an expression that only lists and counts use. With stale statistics the planner could
 * otherwise pick it for a claim, and sort the whole backlog each time.
 */
const tables = `
CREATE TABLE got_through_outbox (
  seq bigint GENERATED ALWAYS AS IDENTITY,
  id text COLLATE "C" PRIMARY KEY,
  sender text COLLATE "C" NOT NULL,
  state text COLLATE "C" NOT NULL DEFAULT 'pending',
  tries integer NOT NULL DEFAULT 0,
  refusals integer NOT NULL DEFAULT 0,
  searches integer NOT NULL DEFAULT 0,
  in_doubt integer NOT NULL DEFAULT 0,
  safe_for bigint NOT NULL DEFAULT 0,
  added_at bigint NOT NULL,
  first_tried_at bigint,
  due_at bigint,
  lease text,
  sent_under text,
  error text
) WITH (autovacuum_vacuum_scale_factor = 0.02);
CREATE INDEX got_through_outbox_due ON got_through_outbox (state, sender, due_at, seq);
CREATE INDEX got_through_outbox_age ON got_through_outbox ((state || ''), seq);

CREATE TABLE got_through_outbox_data (
  id text COLLATE "C" PRIMARY KEY REFERENCES got_through_outbox ON DELETE CASCADE,
  data text NOT NULL
);

CREATE TABLE got_through_outbox_version (version integer NOT NULL);
INSERT INTO got_through_outbox_version VALUES (${tablesVersion});
`;

/** The rows of a query, or of the last of several. */
export async function rowsOf(client: Queryable, text: string, values?: unknown[]): Promise<Fields[]> {
  const result = (await client.query(text, values)) as { rows: Fields[] } | Array<{ rows: Fields[] }>;
  return (Array.isArray(result) ? result.at(-1) : result)?.rows ?? [];
}

/**
 * Creates the tables if they are missing, and returns their schema, quoted. It runs in a transaction, and needs the
 * right to create tables only if they are missing.
 * `borrowed` says that the transaction is a caller's.
 */
export async function ensureTables(client: Queryable, borrowed: boolean): Promise<string> {
  const look = `SELECT relnamespace::regnamespace::text AS schema FROM pg_class
    WHERE relname = 'got_through_outbox_version' AND pg_table_is_visible(oid)`;
  const find = async (): Promise<string | undefined> => (await rowsOf(client, look))[0]?.schema as string | undefined;
  const found = await find();
  if (found !== undefined) return found;
  // Tables made in a caller's transaction could land in a schema where no worker looks.
  const moved = "SELECT 1 FROM pg_settings WHERE name = 'search_path' AND setting <> reset_val";
  if (borrowed && (await rowsOf(client, moved)).length > 0)
    throw new Error(
      'the transaction has its own search_path, and the pool no free connection to find the tables with; call counts() at start-up',
    );
  // IF NOT EXISTS does not hold between processes that start together.
  await client.query("SELECT pg_advisory_xact_lock(hashtext('got_through_outbox'))");
  if ((await find()) === undefined) await client.query(tables);
  return (await find()) as string;
}
