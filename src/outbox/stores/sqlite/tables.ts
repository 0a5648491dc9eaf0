import { indexesOfVersion2 } from '../sql.js';

/** Data has its own table, so that a change of state does not rewrite it. The counts spare `counts()` a scan. */
const version1 = `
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
`;

const version2 = `
ALTER TABLE got_through_outbox ADD group_name TEXT NOT NULL DEFAULT '';
ALTER TABLE got_through_outbox ADD ready INTEGER NOT NULL DEFAULT 0;
ALTER TABLE got_through_outbox ADD crashes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE got_through_outbox ADD expires_at INTEGER;
ALTER TABLE got_through_outbox ADD result TEXT;
DROP INDEX got_through_outbox_due;
${Object.entries(indexesOfVersion2)
  .map(([name, terms]) => `CREATE INDEX got_through_outbox_${name} ON got_through_outbox ${terms};`)
  .join('\n')}
UPDATE got_through_outbox_version SET version = 2;
`;

/** Each takes the tables to the next version. */
export const migrations = [version1, version2];
