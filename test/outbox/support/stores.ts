import { join } from 'node:path';
import { createOutbox, postgresStore, sqliteStore } from 'got-through/outbox';
import pg from 'pg';
import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { hasPostgres, startPostgres } from '../../support/postgres.js';
import { scratch, until } from '../../support/servers.js';

/** An empty database for an outbox. `sql` and `lock` use a connection of the test's own. */
export function sqliteDatabase() {
  const path = join(scratch(), 'outbox.db');
  const connect = async () => {
    const Database = process.getBuiltinModule('node:sqlite')?.DatabaseSync ?? (await import('libsql')).default;
    const database = new Database(path);
    database.exec('PRAGMA busy_timeout = 5000');
    return database;
  };
  return {
    address: path,
    store: () => sqliteStore(path),
    async sql(text) {
      const database = await connect();
      database.exec(text);
      database.close();
    },
    async rows(text) {
      const database = await connect();
      const rows = database.prepare(text).all();
      database.close();
      return rows;
    },
    async lock() {
      const database = await connect();
      database.exec('BEGIN IMMEDIATE');
      return async () => void (database.exec('ROLLBACK'), database.close());
    },
  };
}

export function poolOn(config) {
  const pool = new pg.Pool(config);
  onTestFinished(() => pool.end());
  return pool;
}

export async function postgresDatabase(server) {
  const address = await server.fresh();
  const pool = poolOn(address).on('error', () => {});
  return {
    address,
    pool,
    store: () => postgresStore(poolOn(address)),
    schema: address.options.split('=')[1],
    sql: (text) => pool.query(text),
    rows: async (text) => (await pool.query(text)).rows,
    async lock() {
      const client = await pool.connect();
      await client.query('BEGIN; LOCK TABLE got_through_outbox');
      return async () => void (await client.query('ROLLBACK'), client.release());
    },
  };
}

/** Declares tests that get a running server. No test cuts the power, so it need not sync. */
export function withPostgres(declare) {
  describe.skipIf(!hasPostgres)('on Postgres', () => {
    let server;
    beforeAll(async () => void (server = await startPostgres('fsync=off')));
    afterAll(() => server?.stop());
    declare(() => server);
  });
}

/** Declares the same tests for each store. */
export function onEachStore(declare) {
  describe('on SQLite', () => declare(async () => sqliteDatabase(), 'sqlite'));
  withPostgres((server) => declare(() => postgresDatabase(server()), 'postgres'));
}

/** An outbox that closes with the test, and keeps its events. */
export function outboxAt(database, senders, options = {}) {
  const events = [];
  const outbox = createOutbox({
    store: database.store(),
    senders,
    schedule: [5, 5, 5],
    onEvent: (event) => events.push(event),
    ...options,
  });
  onTestFinished(() => outbox.close());
  return {
    ...outbox,
    events,
    eventsOf: (id) => events.filter((event) => event.id === id).map(({ type }) => type),
    reaches: (id, state) => until(async () => ((await outbox.get(id))?.state === state ? outbox.get(id) : undefined)),
  };
}

/** Adds the item `a` for one sender, and starts. */
export async function sendOne(database, sender, options?) {
  const outbox = outboxAt(database, { it: typeof sender === 'function' ? { send: sender } : sender }, options);
  await outbox.add('it', { order: 7 }, { id: 'a' });
  outbox.start();
  return outbox;
}

/** The same server, through a pool with these settings. */
export function through(config, options?) {
  return { store: () => postgresStore(poolOn(config), options) };
}

export async function inTransaction(pool, end, work) {
  const client = await pool.connect();
  try {
    await client.query('BEGIN');
    await work(client);
    await client.query(end);
  } finally {
    client.release();
  }
}

/** A promise that the test settles. */
export function gate() {
  let open, fail;
  const opened = new Promise((...settle) => ([open, fail] = settle));
  return { opened, open, fail };
}

/** The same database, through a store whose worker cannot reach it while `frozen` is set: it is as good as dead. */
export function freezable(database) {
  const control = { frozen: false };
  const store = () => {
    const real = database.store();
    const open = () => {
      const storage = real.open();
      const round = (given) => (control.frozen ? Promise.reject(new Error('frozen')) : storage.round(given));
      return { ...storage, round };
    };
    return { ...real, open };
  };
  return Object.assign(control, { store });
}
