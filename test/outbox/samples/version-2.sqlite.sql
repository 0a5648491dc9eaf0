-- Version 2 of the outbox tables, with an item for each new field. Never edit this: every later release must open it.
CREATE TABLE got_through_outbox (
  seq INTEGER PRIMARY KEY,
  id TEXT NOT NULL UNIQUE,
  sender TEXT NOT NULL,
  state TEXT NOT NULL DEFAULT 'pending',
  tries INTEGER NOT NULL DEFAULT 0,
  refusals INTEGER NOT NULL DEFAULT 0,
  searches INTEGER NOT NULL DEFAULT 0,
  in_doubt INTEGER NOT NULL DEFAULT 0,
  safe_for INTEGER NOT NULL DEFAULT 0,
  added_at INTEGER NOT NULL,
  first_tried_at INTEGER,
  due_at INTEGER,
  lease TEXT,
  sent_under TEXT,
  error TEXT
);
CREATE INDEX got_through_outbox_due ON got_through_outbox (state, sender, due_at);
CREATE INDEX got_through_outbox_age ON got_through_outbox (state);

CREATE TABLE got_through_outbox_data (id TEXT NOT NULL UNIQUE, data TEXT NOT NULL);

CREATE TABLE got_through_outbox_counts (state TEXT PRIMARY KEY, items INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID;
INSERT INTO got_through_outbox_counts (state) VALUES ('pending'), ('sending'), ('delivered'), ('dead'), ('unknown');
CREATE TRIGGER got_through_outbox_added AFTER INSERT ON got_through_outbox BEGIN
  UPDATE got_through_outbox_counts SET items = items + 1 WHERE state = new.state;
END;
CREATE TRIGGER got_through_outbox_moved AFTER UPDATE OF state ON got_through_outbox BEGIN
  UPDATE got_through_outbox_counts SET items = items - 1 WHERE state = old.state;
  UPDATE got_through_outbox_counts SET items = items + 1 WHERE state = new.state;
END;
CREATE TRIGGER got_through_outbox_deleted AFTER DELETE ON got_through_outbox BEGIN
  DELETE FROM got_through_outbox_data WHERE id = old.id;
  UPDATE got_through_outbox_counts SET items = items - 1 WHERE state = old.state;
END;

CREATE TABLE got_through_outbox_version (version INTEGER NOT NULL);
INSERT INTO got_through_outbox_version VALUES (1);

ALTER TABLE got_through_outbox ADD group_name TEXT NOT NULL DEFAULT '';
ALTER TABLE got_through_outbox ADD ready INTEGER NOT NULL DEFAULT 0;
ALTER TABLE got_through_outbox ADD crashes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE got_through_outbox ADD expires_at INTEGER;
ALTER TABLE got_through_outbox ADD result TEXT;
DROP INDEX got_through_outbox_due;
CREATE INDEX got_through_outbox_due ON got_through_outbox (state, sender, due_at, seq) WHERE ready = 0;
CREATE INDEX got_through_outbox_ready ON got_through_outbox (sender, group_name, due_at, seq) WHERE ready = 1;
CREATE INDEX got_through_outbox_order ON got_through_outbox (sender, group_name, (state = 'pending'), seq) WHERE (state || '') NOT IN ('delivered', 'dead');
CREATE INDEX got_through_outbox_expiry ON got_through_outbox (sender, expires_at) WHERE state = 'pending' AND expires_at IS NOT NULL;
UPDATE got_through_outbox_version SET version = 2;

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
