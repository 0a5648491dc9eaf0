import { items, parameter, type Dialect, type Statement } from '../sql.js';
import { tablesVersion } from '../version.js';

/** The database's clock. `now()` would be the start of the caller's transaction. */
const now = 'floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint';

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A statement as the driver takes it. Every table is named with its schema, whatever the connection's search path is. */
export function compile({ sql, values }: Statement, schema: string): [text: string, values: unknown[]] {
  const names: string[] = [];
  const text = sql.replace(parameter, (_match, name: string) => {
    if (name === 'now') return now;
    return name === 'schema' ? quoted(schema) : `$${names.indexOf(name) + 1 || names.push(name)}`;
  });
  return [text, names.map((name) => values[name] ?? null)];
}

export const dialect: Dialect = {
  records(types) {
    const fields = Object.entries(types).map(([name, type]) => `${name} ${type}`);
    return `json_to_recordset(:given) AS given (${fields.join(', ')})`;
  },
  texts: (array) => `json_array_elements_text(${array})`,
  // A locked row stays where it is, so it need not be looked up a second time.
  among: (filter) => `ctid = ANY (ARRAY (SELECT ctid FROM ${items} ${filter} FOR UPDATE SKIP LOCKED))`,
  amongEach: (table, filter) =>
    `ctid = ANY (ARRAY (SELECT place FROM ${table}, LATERAL (SELECT ctid AS place FROM ${items} ${filter} FOR UPDATE SKIP LOCKED) AS found))`,
  state: "state || ''",
  count: `
    SELECT state, (SELECT count(*) FROM ${items} AS item WHERE ready = 0 AND item.state = wanted.state)
      + CASE WHEN state = 'pending' THEN (SELECT count(*) FROM ${items} WHERE ready = 1) ELSE 0 END AS items
    FROM json_array_elements_text(:states) AS wanted (state)`,
  // An earlier item can commit while another worker is taking a later one of its group. So a worker first locks the
  // groups that it asks for, and leaves those that it cannot lock. Its claim then sees all that the last holder did.
  lockGroups: `
    SELECT set_config('got_through.locked', coalesce(array_agg(hashtext(value)), '{}')::text, true)
    FROM json_array_elements_text(:groups) WHERE pg_try_advisory_xact_lock(hashtext(:sender), hashtext(value))`,
  isLocked: "hashtext(wanted.value) = ANY ((SELECT current_setting('got_through.locked'))::int[])",
};

/** A setting that is local to a transaction is gone by the next statement if there is no transaction. */
export const mark = "set_config('got_through.transaction', 'open', true)";

/**
 * Adds an item after `mark`. Its values and results are text, which every library passes on as it is. A snapshot that is
 * older than the tables or their migration shows no version, or an earlier one.
 */
export const add = `
  WITH found AS (
    SELECT (SELECT max(version) FROM :schema.got_through_outbox_version) AS version,
      current_setting('got_through.transaction', true) = 'open' AS joined),
  added AS (
    INSERT INTO ${items} (id, sender, group_name, ready, added_at, due_at, expires_at)
    SELECT :id::text, :sender::text, :group::text, (:wait::text = '0')::int, :now, :now + :wait::text::bigint,
      :now + nullif(:expiresIn::text, '')::bigint
    FROM found WHERE joined AND coalesce(version, 0) <= ${tablesVersion} ON CONFLICT (id) DO NOTHING RETURNING id),
  apart AS (INSERT INTO :schema.got_through_outbox_data SELECT id, :data::text FROM added)
  SELECT version::text, joined::text, (SELECT count(*) FROM added)::text AS added FROM found`;
