import { indexesOfVersion2 } from '../sql.js';
import { quoted } from './dialect.js';

/** Processes that start together take turns. */
export const migrationLock = "pg_advisory_xact_lock(hashtext('got_through_outbox'))";

/**
 * Makes the tables, or brings them up to date. It is one statement, so it happens whole or not at all, and may be run again.
 * With no `schema` it takes the first of the search path.
 *
 * Data has its own table, so that a change of state does not rewrite it. The index of ages is on an expression that only lists
 * use. With stale statistics the planner could otherwise pick it for a claim, and sort the whole backlog each time.
 */
export function migration(schema: string | undefined): string {
  const name = schema === undefined ? 'current_schema()' : `E'${schema.replace(/['\\]/g, '$&$&')}'`;
  const table = `${schema === undefined ? '' : `${quoted(schema)}.`}got_through_outbox`;
  const makeSchema =
    schema === undefined
      ? ''
      : `
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = ${name}) THEN
    CREATE SCHEMA ${quoted(schema)};
  END IF;`;
  const indexes = Object.entries(indexesOfVersion2).map(
    ([index, terms]) => `CREATE INDEX got_through_outbox_${index} ON ${table} ${terms};`,
  );
  return `DO $migration$ BEGIN
  PERFORM ${migrationLock};${makeSchema}

  IF NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = ${name} AND tablename = 'got_through_outbox_version') THEN
    CREATE TABLE ${table} (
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
    CREATE INDEX got_through_outbox_due ON ${table} (state, sender, due_at, seq);
    CREATE INDEX got_through_outbox_age ON ${table} ((state || ''), seq);
    CREATE TABLE ${table}_data (
      id text COLLATE "C" PRIMARY KEY REFERENCES ${table} ON DELETE CASCADE,
      data text NOT NULL
    );
    CREATE TABLE ${table}_version (version integer NOT NULL);
    INSERT INTO ${table}_version VALUES (1);
  END IF;

  IF (SELECT version FROM ${table}_version) = 1 THEN
    -- Every transaction of an outbox reads this table first, so none that has read version 1 outlasts the lock.
    LOCK TABLE ${table}_version;
    ALTER TABLE ${table}
      ADD group_name text COLLATE "C" NOT NULL DEFAULT '',
      ADD ready integer NOT NULL DEFAULT 0,
      ADD crashes integer NOT NULL DEFAULT 0,
      ADD expires_at bigint,
      ADD result text;
    DROP INDEX ${table}_due;
    ${indexes.join('\n    ')}
    UPDATE ${table}_version SET version = 2;
  END IF;
END $migration$;`;
}
