-- Version 1 of the outbox tables, with an item in each state. Never edit this: every later release must open it.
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
