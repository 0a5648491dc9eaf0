// One measurement, in a process of its own. The senders do nothing, so the store and the worker are all that is timed.
import pg from 'pg';
import { createOutbox, postgresStore, sqliteStore } from '../../dist/outbox/index.js';
import { serve } from '../lib/processes.js';

const data = { text: 'x'.repeat(1000) };

function open(address, send, concurrency) {
  const pool = typeof address === 'string' ? undefined : new pg.Pool(address);
  const outbox = createOutbox({
    store: pool ? postgresStore(pool) : sqliteStore(address),
    senders: { it: { send } },
    concurrency,
  });
  return { outbox, close: () => outbox.close().then(() => pool?.end()) };
}

/** From `start` until the result of the last of `items` is committed. */
async function timeOutbox({ address, items, concurrency, add }) {
  let [sent, allSent] = [0];
  const done = new Promise((resolve) => (allSent = resolve));
  const { outbox, close } = open(address, () => ++sent === items && allSent(outbox.close()), concurrency);
  await outbox.get('none');
  if (add) await Promise.all(Array.from({ length: items }, () => outbox.add('it', data)));
  const startedAt = performance.now();
  outbox.start();
  await done;
  const time = performance.now() - startedAt;
  const memory = process.resourceUsage().maxRSS / 1000;
  if (add && (await outbox.counts()).delivered !== items) throw new Error('Not every item was delivered.');
  await close();
  return { time, memory };
}

/** Its `work` sleeps between batches by default. Loops of `fetch` and `complete` are its best. */
async function timeBoss({ address, items, concurrency, loops }) {
  const { PgBoss } = await import('pg-boss');
  const boss = await new PgBoss({ ...address, schema: address.options.split('=')[1] }).start();
  await boss.createQueue('it');
  await boss.insert(
    'it',
    Array.from({ length: items }, () => ({ data })),
  );
  let done = 0;
  async function loop() {
    for (let jobs; (jobs = await boss.fetch('it', { batchSize: concurrency / loops })).length > 0; done += jobs.length)
      await boss.complete(
        'it',
        jobs.map(({ id }) => id),
      );
  }
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: loops }, loop));
  const time = performance.now() - startedAt;
  if (done !== items) throw new Error('Not every job was completed.');
  await boss.stop();
  return { time };
}

/** Many items, by SQL, since a million calls of `add` would take minutes. */
async function fill({ address, state, items, prefix = state }) {
  const { outbox, close } = open(address, () => {});
  await outbox.get('none');
  await close();
  const insert = `
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${items})
    INSERT INTO got_through_outbox (id, sender, state, added_at, due_at)
    SELECT '${prefix}-' || n, 'it', '${state}', ${Date.now()}, ${Date.now()} FROM numbers;
    INSERT INTO got_through_outbox_data
    SELECT id, '"${'x'.repeat(100)}"' FROM got_through_outbox WHERE state = '${state}'`;
  if (typeof address === 'string') {
    const Driver = process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? (await import('libsql')).default;
    const database = new Driver(address);
    database.exec(`${insert}; PRAGMA wal_checkpoint(TRUNCATE)`);
    return void database.close();
  }
  const pool = new pg.Pool(address);
  await pool.query(insert);
  await pool.query('CHECKPOINT');
  await pool.end();
}

serve({ timeOutbox, timeBoss, fill });
