-- Version 1 of the outbox tables, with an item in each state. Never edit this: every later release must open it.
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

INSERT INTO got_through_outbox
  (id, sender, state, tries, in_doubt, safe_for, added_at, first_tried_at, due_at, lease, sent_under, error)
VALUES
  ('new', 'receipt', 'pending', 0, 0, 0, 1700000000000, NULL, 1700000000000, NULL, NULL, NULL),
  ('cut-off', 'receipt', 'sending', 1, 0, 0, 1700000000000, 1700000001000, 1700000031000, 'l', 'l', NULL),
  ('sent', 'receipt', 'delivered', 1, 0, 0, 1700000000000, 1700000001000, 1700000002000, 'l', 'l', NULL),
  ('rejected', 'receipt', 'dead', 1, 0, 0, 1700000000000, 1700000001000, 1700000002000, 'l', 'l',
    '{"name":"HttpError","code":"HTTP_ERROR","message":"It answered 422.","status":422}'),
  ('lost-reply', 'receipt', 'unknown', 1, 1, 0, 1700000000000, 1700000001000, 1700000002000, 'l', 'l', NULL),
  ('safe-long-ago', 'receipt', 'pending', 1, 1, 86400000, 1700000000000, 1700000001000, 1700000007000, 'l', 'l', NULL);
INSERT INTO got_through_outbox_data VALUES
  ('new', '{"order":1}'),
  ('cut-off', '{"order":2}'),
  ('sent', '{"order":3}'),
  ('rejected', '{"order":4}'),
  ('lost-reply', '{"order":5}'),
  ('safe-long-ago', '{"order":6}');
