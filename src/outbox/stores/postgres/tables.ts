import { checkVersion, tablesVersion, type Fields } from '../rows.js';
import type { Queryable } from '../storage.js';

export const storeName = 'Postgres';

/**
 * The data lies apart, so that a change of state does not write it again.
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

export const readVersion = 'SELECT version FROM got_through_outbox_version';

/** The rows of a query, or of the last of several. */
export async function rowsOf(client: Queryable, text: string, values?: unknown[]): Promise<Fields[]> {
  const result = (await client.query(text, values)) as { rows: Fields[] } | Array<{ rows: Fields[] }>;
  return (Array.isArray(result) ? result.at(-1) : result)?.rows ?? [];
}

/** In a transaction. Tables that exist need no right to create any. */
export async function layTables(client: Queryable): Promise<void> {
  const look = "SELECT 1 FROM pg_class WHERE relname = 'got_through_outbox_version' AND pg_table_is_visible(oid)";
  const missing = async (): Promise<boolean> => (await rowsOf(client, look)).length === 0;
  if (await missing()) {
    // IF NOT EXISTS does not hold between processes that start together.
    await client.query("SELECT pg_advisory_xact_lock(hashtext('got_through_outbox'))");
    if (await missing()) await client.query(tables);
  }
  checkVersion((await rowsOf(client, readVersion))[0]?.version, storeName);
}
