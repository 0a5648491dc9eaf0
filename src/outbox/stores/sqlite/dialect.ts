import { claimable, claimed, columns, items, type Dialect } from '../sql.js';

const among = (filter: string): string => `seq IN (SELECT seq FROM ${items} ${filter})`;

export const dialect: Dialect = {
  records(types) {
    const fields = Object.keys(types).map((name) => `value ->> '${name}' AS ${name}`);
    return `(SELECT ${fields.join(', ')} FROM json_each(:given)) AS given`;
  },
  among,
  state: 'state',
  count: 'SELECT state, items FROM got_through_outbox_counts',
  claims: (requests, values) =>
    requests.map((request, number) => {
      const { sender, group, safeFor, limit } = request;
      const filter = claimable(request, ':sender', ':group', 'id NOT IN (SELECT value FROM json_each(:busy))');
      return {
        sql: `
          UPDATE ${items} SET ${claimed(request, ':safeFor')} WHERE ${among(`${filter} LIMIT :limit`)}
          RETURNING :number AS number, ${columns}`,
        values: { ...values, sender, group, safeFor, limit, number },
      };
    }),
};

export const addItem = `
  INSERT INTO ${items} (id, sender, group_name, ready, added_at, due_at, expires_at)
  VALUES (:id, :sender, :group, :wait = 0, :now, :now + :wait, :now + :expiresIn)
  ON CONFLICT (id) DO NOTHING RETURNING seq`;

export const addData = 'INSERT INTO got_through_outbox_data SELECT :id, :data WHERE changes() = 1';
