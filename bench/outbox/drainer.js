// One measurement, in a process of its own. The senders do nothing, so the store and the worker are all that is timed.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createClient } from '../../dist/index.js';
import { createOutbox, postgresStore, sqliteStore } from '../../dist/outbox/index.js';
import { serve } from '../lib/processes.js';

const data = { text: 'x'.repeat(1000) };

function open(address, senders, concurrency) {
  const pool = typeof address === 'string' ? undefined : new pg.Pool({ ...address, max: 10 });
  const outbox = createOutbox({ store: pool ? postgresStore(pool) : sqliteStore(address), senders, concurrency });
  return { outbox, pool, close: () => outbox.close().then(() => pool?.end()) };
}

/** From `start` until the result of the last of `items` is committed. */
async function timeOutbox({ address, items, concurrency, add, groups, ordered }) {
  let [sent, allSent] = [0];
  const done = new Promise((resolve) => (allSent = resolve));
  const send = () => ++sent === items && allSent(outbox.close());
  const { outbox, close } = open(address, { it: { send, ordered } }, concurrency);
  const addOne = (_, item) => outbox.add('it', data, { group: groups && `customer-${item % groups}` });
  await outbox.get('none');
  if (add) await Promise.all(Array.from({ length: items }, addOne));
  const startedAt = performance.now();
  outbox.start();
  await done;
  const time = performance.now() - startedAt;
  const memory = process.resourceUsage().maxRSS / 1000;
  if (add && (await outbox.counts()).delivered !== items) throw new Error('Not every item was delivered.');
  await close();
  return { time, memory };
}

/** The share of one core that a started outbox and its Postgres backends take while nothing is due. */
async function timeIdle({ address, senders, seconds }) {
  const all = Object.fromEntries(Array.from({ length: senders }, (_, name) => [`s${name}`, { send() {}, find() {} }]));
  const { outbox, pool, close } = open(address, all);
  const backends = new Set();
  pool?.on('connect', ({ processID }) => backends.add(processID));
  const nanosecondsOf = (pid) => Number(readFileSync(`/proc/${pid}/schedstat`, 'utf8').split(' ')[0]);
  const used = () => {
    const { user, system } = process.cpuUsage();
    return [...backends].reduce((sum, pid) => sum + nanosecondsOf(pid) / 1e9, (user + system) / 1e6);
  };
  outbox.start();
  await sleep(2000);
  const before = used();
  await sleep(seconds * 1000);
  const share = (used() - before) / seconds;
  await close();
  return { share };
}

/** Ten webhooks for each of 200 customers, of whom 10 never answer. The time is that of the others' 1,900. */
async function timeHanging({ address }) {
  let [arrived, allArrived] = [0];
  const done = new Promise((resolve) => (allArrived = resolve));
  const server = createServer(({ url }, response) => {
    if (Number(url.slice(1)) % 20 === 0) return;
    response.end();
    if (++arrived === 1900) allArrived();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = createClient({ baseUrl: `http://127.0.0.1:${server.address().port}`, scope: ({ url }) => url });
  const { outbox, close } = open(address, { it: { send: (customer) => client.post(`/${customer}`) } });
  await Promise.all(
    Array.from({ length: 2000 }, (_, item) => outbox.add('it', item % 200, { group: `${item % 200}` })),
  );
  const startedAt = performance.now();
  outbox.start();
  await done;
  const time = performance.now() - startedAt;
  server.close().closeAllConnections();
  await close();
  await client.close();
  return { time };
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

/** Many items, by SQL, since a million calls of `add` would take minutes. `group` is SQL, in which `n` is the item's number. */
async function fill({ address, state, items, prefix = state, group = "''" }) {
  const { outbox, close } = open(address, {});
  await outbox.get('none');
  await close();
  const insert = `
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${items})
    INSERT INTO got_through_outbox (id, sender, group_name, state, ready, added_at, due_at)
    SELECT '${prefix}-' || n, 'it', ${group}, '${state}', ${Number(state === 'pending')}, ${Date.now()}, ${Date.now()} FROM numbers;
    INSERT INTO got_through_outbox_data
    SELECT id, '"${'x'.repeat(100)}"' FROM got_through_outbox WHERE id >= '${prefix}-' AND id < '${prefix}.'`;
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

serve({ timeOutbox, timeIdle, timeHanging, timeBoss, fill });
