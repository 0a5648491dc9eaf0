// Adds the items that it is told, says which adds have resolved, and delivers until it is killed or told to close.
import { writeSync } from 'node:fs';
import { createClient } from 'got-through';
import { createOutbox, postgresStore, sqliteStore } from 'got-through/outbox';
import pg from 'pg';

const { address, baseUrl, concurrency, prefix, items } = JSON.parse(process.argv[2]);
const pool = typeof address === 'string' ? undefined : new pg.Pool(address);
const client = createClient({ baseUrl, timeout: { attempt: '1m', total: '1m' } });
const outbox = createOutbox({
  store: pool ? postgresStore(pool) : sqliteStore(address),
  senders: {
    mail: { send: (_data, { id, signal }) => client.post('/mail', { json: { id }, signal }) },
    charge: {
      send: (_data, { id, signal }) => client.post('/charge', { json: { id }, idempotencyKey: id, signal }),
      safeFor: '24h',
    },
  },
  concurrency,
  lease: '2s',
  schedule: Array(30).fill(10),
});

async function add() {
  for (let item = 0; item < items; item++) {
    const sender = item % 3 === 0 ? 'charge' : 'mail';
    const { id } = await outbox.add(sender, { item }, { id: `${sender}-${prefix}-${item}` });
    writeSync(1, `${id}\n`);
  }
}

outbox.start();
const adding = add();
process.stdin
  .resume()
  .on('end', () => adding.then(outbox.close).then(() => Promise.all([client.close(), pool?.end()])));
