-- Version 2 of the outbox tables, with an item for each new field. Never edit this: every later release must open it.
DO $migration$ BEGIN
  PERFORM pg_advisory_xact_lock(hashtext('got_through_outbox'));

  IF NOT EXISTS (SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'got_through_outbox_version') THEN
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
    CREATE INDEX got_through_outbox_age ON got_through_outbox ((state || ''), seq);
    CREATE TABLE got_through_outbox_data (
      id text COLLATE "C" PRIMARY KEY REFERENCES got_through_outbox ON DELETE CASCADE,
      data text NOT NULL
    );
    CREATE TABLE got_through_outbox_version (version integer NOT NULL);
    INSERT INTO got_through_outbox_version VALUES (1);
  END IF;

  IF (SELECT version FROM got_through_outbox_version) = 1 THEN
    -- Every transaction of an outbox reads this table first, so none that has read version 1 outlasts the lock.
    LOCK TABLE got_through_outbox_version;
    ALTER TABLE got_through_outbox
      ADD group_name text COLLATE "C" NOT NULL DEFAULT '',
      ADD ready integer NOT NULL DEFAULT 0,
      ADD crashes integer NOT NULL DEFAULT 0,
      ADD expires_at bigint,
      ADD result text;
    DROP INDEX IF EXISTS got_through_outbox_due;
    CREATE INDEX got_through_outbox_due ON got_through_outbox (state, sender, due_at, seq) WHERE ready = 0;
    CREATE INDEX got_through_outbox_ready ON got_through_outbox (sender, group_name, due_at, seq) WHERE ready = 1;
    CREATE INDEX got_through_outbox_order ON got_through_outbox (sender, group_name, (state = 'pending'), seq) WHERE (state || '') NOT IN ('delivered', 'dead');
    CREATE INDEX got_through_outbox_expiry ON got_through_outbox (sender, expires_at) WHERE state = 'pending' AND expires_at IS NOT NULL;
    UPDATE got_through_outbox_version SET version = 2;
  END IF;
END $migration$;

INSERT INTO got_through_outbox
  (id, sender, group_name, state, ready, tries, crashes, in_doubt, added_at, due_at, expires_at, result)
VALUES
  ('sent', 'receipt', 'ann', 'delivered', 0, 1, 0, 0, 1700000000000, 1700000002000, NULL, '{"id":"m-1"}'),
  ('waiting', 'receipt', 'ann', 'pending', 0, 0, 0, 0, 1700000000000, 1700000005000, NULL, NULL),
  ('ready', 'receipt', 'ann', 'pending', 1, 0, 0, 0, 1700000000000, 1700000000000, NULL, NULL),
  ('lost-reply', 'receipt', 'bo', 'unknown', 0, 1, 1, 1, 1700000000000, 1700000002000, NULL, NULL),
  ('held', 'receipt', 'bo', 'pending', 1, 0, 0, 0, 1700000000000, 1700000000000, NULL, NULL),
  ('expired', 'receipt', '', 'pending', 1, 0, 0, 0, 1700000000000, 1700000000000, 1700000900000, NULL);
INSERT INTO got_through_outbox_data VALUES
  ('sent', '{"order":0}'),
  ('waiting', '{"order":1}'),
  ('ready', '{"order":2}'),
  ('lost-reply', '{"order":3}'),
  ('held', '{"order":4}'),
  ('expired', '{"order":5}');
