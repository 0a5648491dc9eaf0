import { items, type Dialect } from '../sql.js';

export const dialect: Dialect = {
  records(types) {
    const fields = Object.keys(types).map((name) => `value ->> '${name}' AS ${name}`);
    return `(SELECT ${fields.join(', ')} FROM json_each(:given)) AS given`;
  },
  texts: (array) => `json_each(${array})`,
  among: (filter) => `seq IN (SELECT seq FROM ${items} ${filter})`,
  amongEach: (table, filter) => `seq IN (
    SELECT found.seq FROM ${table} CROSS JOIN ${items} AS found ON found.seq IN (SELECT seq FROM ${items} ${filter}))`,
  state: 'state',
  count: 'SELECT state, items FROM got_through_outbox_counts',
  isLocked: 'true',
};

export const addItem = `
  INSERT INTO ${items} (id, sender, group_name, ready, added_at, due_at, expires_at)
  VALUES (:id, :sender, :group, :wait = 0, :now, :now + :wait, :now + :expiresIn)
  ON CONFLICT (id) DO NOTHING RETURNING seq`;

export const addData = 'INSERT INTO got_through_outbox_data SELECT :id, :data WHERE changes() = 1';
