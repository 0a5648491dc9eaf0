// Says that it has started, and then opens an outbox.
import { writeSync } from 'node:fs';
import { createOutbox, postgresStore, sqliteStore } from 'got-through/outbox';
import pg from 'pg';

const address = JSON.parse(process.argv[2]);
const pool = typeof address === 'string' ? undefined : new pg.Pool(address);
const outbox = createOutbox({ store: pool ? postgresStore(pool) : sqliteStore(address), senders: {} });
writeSync(1, 'started\n');
void outbox.counts().then(() => pool?.end());
