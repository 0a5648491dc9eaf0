import net from 'node:net';
import { inspect } from 'node:util';
import { postgresStore } from 'got-through/outbox';
import { expect, it, onTestFinished, vi } from 'vitest';
import { failure, listen, times, until } from '../support/servers.js';
import {
  gate,
  inTransaction,
  outboxAt,
  poolOn,
  postgresDatabase,
  sendOne,
  through,
  withPostgres,
} from './support/stores.js';

const senders = { it: { send() {} } };

withPostgres((server) => {
  it("commits or rolls back with the caller's transaction, and sends nothing before", async () => {
    const database = await postgresDatabase(server());
    const sent = [];
    const outbox = outboxAt(database, { it: { send: (data) => sent.push(data) } });
    outbox.start();
    await database.sql('CREATE TABLE orders (name text)');
    for (const end of ['ROLLBACK', 'COMMIT']) {
      await inTransaction(database.pool, end, async (transaction) => {
        await transaction.query('INSERT INTO orders VALUES ($1)', [end]);
        expect((await outbox.add('it', end, { id: end, transaction })).added).toBe(true);
        // A repeated id must not spoil the transaction.
        expect((await outbox.add('it', end, { id: end, transaction })).added).toBe(false);
        await outbox.reaches((await outbox.add('it', 'outside')).id, 'delivered');
        expect(await outbox.get(end)).toBeUndefined();
      });
    }
    await outbox.reaches('COMMIT', 'delivered');
    expect(sent).toEqual(['outside', 'outside', 'COMMIT']);
    expect((await database.sql('SELECT name FROM orders')).rows).toEqual([{ name: 'COMMIT' }]);
  });

  it.each([1, 3])(
    'makes its tables when callers hold all %i connections of the pool, and one rolls back',
    async (max) => {
      const pool = poolOn({ ...(await server().fresh()), max });
      const outbox = outboxAt({ store: () => postgresStore(pool) }, senders);
      const order = (number) =>
        inTransaction(pool, number === 0 ? 'ROLLBACK' : 'COMMIT', (transaction) =>
          outbox.add('it', number, { transaction }),
        );
      await Promise.all(times(3, order));
      expect((await outbox.counts()).pending).toBe(2);
    },
  );

  it("adds to the pool's tables from a transaction with another search path, or refuses", async () => {
    const [address, tenant] = [await server().fresh(), (await server().fresh()).options.split('=')[1]];
    const pool = poolOn({ ...address, max: 1 });
    const outbox = outboxAt({ store: () => postgresStore(pool) }, senders);
    const order = () =>
      inTransaction(pool, 'COMMIT', async (transaction) => {
        await transaction.query(`SET LOCAL search_path = ${tenant}`);
        result = await outbox.add('it', 0, { transaction }).catch((error) => error);
      });
    let result;
    await order();
    expect(result.message).toContain('search_path');
    expect((await outbox.counts()).pending).toBe(0);
    await order();
    expect((await outbox.get(result.id)).state).toBe('pending');
  });

  it('refuses a pool and newer tables in a transaction, and lets a serialization failure through', async () => {
    const database = await postgresDatabase(server());
    const outbox = outboxAt(database, senders);
    expect((await failure(outbox.add('it', 0, { transaction: database.pool }))).message).toContain(
      'transaction: expected',
    );
    await outbox.counts();
    await inTransaction(database.pool, 'ROLLBACK', async (transaction) => {
      await transaction.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1');
      await outbox.add('it', 0, { id: 'a' });
      expect((await failure(outbox.add('it', 0, { id: 'a', transaction }))).code).toBe('40001');
    });
    await database.sql('UPDATE got_through_outbox_version SET version = 3');
    await inTransaction(database.pool, 'ROLLBACK', async (transaction) => {
      expect((await failure(outbox.add('it', 0, { transaction }))).code).toBe('STORE_VERSION');
    });
  });

  it('needs no right to create tables that exist', async () => {
    const database = await postgresDatabase(server());
    await outboxAt(database, senders).counts();
    const schema = database.address.options.split('=')[1];
    await database.sql(`CREATE ROLE app LOGIN; GRANT USAGE ON SCHEMA ${schema} TO app;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO app`);
    await (await sendOne(through({ ...database.address, user: 'app' }), senders.it)).reaches('a', 'delivered');
  });

  it("goes by the database's clock", async () => {
    const database = await postgresDatabase(server());
    const call = gate();
    const first = await sendOne(database, () => call.opened);
    onTestFinished(call.open);
    await first.reaches('a', 'sending');
    await first.add('it', 0, { id: 'later', delay: '1h' });
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_000 });
    onTestFinished(() => void vi.useRealTimers());
    const ahead = outboxAt(database, { ...senders, other: senders.it });
    ahead.start();
    await ahead.reaches((await ahead.add('other', 0, { delay: 50 })).id, 'delivered');
    expect(await ahead.counts()).toMatchObject({ sending: 1, pending: 1, unknown: 0 });
  });

  it('passes over an item that someone has locked', async () => {
    const database = await postgresDatabase(server());
    const outbox = outboxAt(database, senders);
    for (const id of 'ab') await outbox.add('it', 0, { id });
    await inTransaction(database.pool, 'COMMIT', async (client) => {
      await client.query("SELECT FROM got_through_outbox WHERE id = 'a' FOR UPDATE");
      outbox.start();
      await outbox.reaches('b', 'delivered');
    });
    await outbox.reaches('a', 'delivered');
    expect(outbox.events.filter(({ type }) => type === 'store')).toEqual([]);
  });

  it("syncs its commits whatever the database's default is, and leaves the connection's settings alone", async () => {
    const database = await postgresDatabase(server());
    const pool = poolOn({
      ...database.address,
      max: 1,
      options: `${database.address.options} -c synchronous_commit=off`,
    });
    const outbox = outboxAt({ store: () => postgresStore(pool) }, senders);
    await outbox.counts();
    await database.sql("ALTER TABLE got_through_outbox ADD CHECK (current_setting('synchronous_commit') = 'on')");
    await outbox.add('it', 0, { id: 'a' });
    outbox.start();
    await outbox.reaches('a', 'delivered');
    expect((await pool.query('SHOW synchronous_commit')).rows).toEqual([{ synchronous_commit: 'off' }]);
  });

  it('says why a full database refused an item, and quotes none of it', async () => {
    const database = await postgresDatabase(server());
    const outbox = outboxAt(database, senders);
    await outbox.counts();
    await database.sql(`
      CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS
        $$ BEGIN RAISE disk_full USING MESSAGE = 'No space left on device', DETAIL = new.data; END $$;
      CREATE TRIGGER no_room BEFORE INSERT ON got_through_outbox_data FOR EACH ROW EXECUTE FUNCTION no_room()`);
    const error = await failure(outbox.add('it', 'sk_secret'));
    expect(error).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      effect: 'none',
      message: expect.stringContaining('No space left'),
    });
    expect(inspect(error, { depth: 9 })).not.toContain('sk_secret');
    await database.sql('DROP TRIGGER no_room ON got_through_outbox_data');
    expect((await outbox.add('it', 0)).added).toBe(true);
  });

  it('rides out a crash of the database with calls in flight, and leaves nothing unknown', async () => {
    const database = await postgresDatabase(server());
    const calls = gate();
    const sent = [];
    const outbox = outboxAt(database, { it: { send: (data) => (sent.push(data), calls.opened) } }, { concurrency: 4 });
    await Promise.all(times(20, (item) => outbox.add('it', item)));
    outbox.start();
    await until(() => sent.length === 4);
    await server().down();
    calls.open();
    try {
      expect(await failure(outbox.add('it', 'late'))).toMatchObject({ code: 'STORE_UNAVAILABLE', effect: 'none' });
      await until(() => outbox.events.some(({ state }) => state === 'down'));
      expect(sent).toHaveLength(4);
    } finally {
      await server().up();
    }
    await until(async () => (await outbox.counts().catch(() => ({}))).delivered === 20);
    expect(sent.sort((a, b) => a - b)).toEqual(times(20, Number));
  });

  it('sends each item once when the answers to commits are lost', async () => {
    const database = await postgresDatabase(server());
    await outboxAt(database, senders).counts();
    let commits = 0;
    let loses = () => true;
    const relay = net.createServer((near) => {
      const far = net.connect(database.address.port, '127.0.0.1');
      let doomed = false;
      const cut = () => void (near.destroy(), far.destroy());
      near.on('data', (bytes) => ((doomed ||= bytes.includes('COMMIT\0') && loses(++commits)), far.write(bytes)));
      far.on('data', (bytes) => (doomed ? cut() : near.write(bytes)));
      for (const socket of [near, far]) socket.on('error', cut).on('close', cut);
    });
    const port = Number(new URL(await listen(relay)).port);
    const sent = [];
    const outbox = outboxAt(
      through({ ...database.address, port }),
      { it: { send: (data) => sent.push(data) } },
      { concurrency: 3 },
    );

    loses = (commit) => commit === 2;
    expect(await failure(outbox.add('it', 0, { id: '0' }))).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      effect: 'unknown',
    });
    const added = await Promise.all(times(20, (item) => outbox.add('it', item, { id: `${item}` })));
    expect(added[0].added).toBe(false);
    loses = (commit) => commit % 3 === 0;
    outbox.start();
    const watcher = outboxAt(database, {});
    await until(async () => (await watcher.counts()).delivered === 20);
    expect(sent.sort((a, b) => a - b)).toEqual(times(20, Number));
    expect(outbox.events.filter(({ state }) => state === 'down').length).toBeGreaterThan(1);
  });

  it('fails add in bounded time when the database never answers', async () => {
    const port = Number(new URL(await listen(net.createServer())).port);
    const pool = poolOn({ host: '127.0.0.1', port, user: 'postgres', connectionTimeoutMillis: 3_600_000 });
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void (vi.runAllTimers(), vi.useRealTimers()));
    const failing = failure(outboxAt({ store: () => postgresStore(pool) }, senders).add('it', 0));
    await vi.advanceTimersByTimeAsync(10_000);
    expect((await failing).message).toContain('no connection in 10 s');
  });
});
