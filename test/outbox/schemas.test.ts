import { chmodSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { postgresStore } from 'got-through/outbox';
import { expect, it, onTestFinished } from 'vitest';
import { migration } from '#src/outbox/stores/postgres/tables.js';
import { freePort, isInstalled, startProgram } from '../support/processes.js';
import { failure, listen, scratch, times, until } from '../support/servers.js';
import { inTransaction, outboxAt, poolOn, postgresDatabase, sendOne, through, withPostgres } from './support/stores.js';

const senders = { it: { send() {} } };
const withPath = ({ address }, ...schemas) => ({ ...address, options: `-c search_path=${schemas.join(',')}` });
const on = (pool, options?) => outboxAt({ store: () => postgresStore(pool, options) }, senders);
const tablesIn = async (database) =>
  (await database.rows(`SELECT 1 FROM pg_tables WHERE schemaname = '${database.schema}'`)).length;

withPostgres((server) => {
  const databases = (count) => Promise.all(times(count, () => postgresDatabase(server())));

  it('makes the schema that it is given, whatever its name', async () => {
    const [database] = await databases(1);
    const schema = 'Our "mail", o\'k? :now \\';
    const outbox = await sendOne(through(database.address, { schema }), senders.it);
    await outbox.reaches('a', 'delivered');
    expect(await database.rows(`SELECT id FROM "${schema.replaceAll('"', '""')}".got_through_outbox`)).toEqual([
      { id: 'a' },
    ]);
    expect(await tablesIn(database)).toBe(0);
    for (const options of [{ schema: '' }, { schema: 'x'.repeat(64) }, { shema: 'a' }])
      expect(() => postgresStore(database.pool, options)).toThrow('schema');
  });

  it('does not guess whose the outbox further down the search path is', async () => {
    const [theirs, ours] = await databases(2);
    await outboxAt(theirs, senders).add('it', 'theirs', { id: 'receipt-7' });
    const both = withPath(ours, ours.schema, theirs.schema);
    const { message } = await failure(outboxAt(through(both), senders).add('it', 'ours', { id: 'receipt-7' }));
    expect(message).toMatch(new RegExp(`schema option to '${theirs.schema}' if .* otherwise to '${ours.schema}'`));
    expect(await tablesIn(ours)).toBe(0);

    expect((await outboxAt(through(both, { schema: theirs.schema }), senders).get('receipt-7')).data).toBe('theirs');
    await outboxAt(through(both, { schema: ours.schema }), senders).add('it', 'ours', { id: 'receipt-7' });
    expect((await outboxAt(through(both), senders).get('receipt-7')).data).toBe('ours');
  });

  it.each([true, false])(
    "pays no heed to a tenant's search path left on connections; tables exist: %s",
    async (exist) => {
      const [database, tenant] = await databases(2);
      if (exist) await outboxAt(database, senders).counts();
      const pool = poolOn({ ...database.address, max: 3 });
      const taint = () => Promise.all(times(3, () => pool.query(`SET search_path = ${tenant.schema}`)));
      await taint();
      const outbox = on(pool);
      await outbox.add('it', 0, { id: 'a' });
      await taint();
      await outbox.drain();
      expect((await outboxAt(database, senders).get('a')).state).toBe('delivered');
      expect(await tablesIn(tenant)).toBe(0);
    },
  );

  it('heeds the search path that a pool sets on each new connection', async () => {
    const [usual, own] = await databases(2);
    for (const added of [true, false]) {
      const pool = poolOn({ ...usual.address, onConnect: (client) => client.query(`SET search_path = ${own.schema}`) });
      await pool.query('SELECT 1');
      expect((await on(pool).add('it', 0, { id: 'a' })).added).toBe(added);
    }
    expect([await tablesIn(usual), await tablesIn(own)]).toEqual([0, 3]);
  });

  it('with migrate: false makes nothing, and works on the printed SQL as a role that may create nothing', async () => {
    const [database] = await databases(1);
    const { schema } = database;
    await database.sql(`CREATE ROLE plain LOGIN; GRANT USAGE ON SCHEMA ${schema} TO plain`);
    const plain = { ...database.address, user: 'plain' };
    for (const store of [through(database.address, { migrate: false }), through(plain)])
      expect(await failure(outboxAt(store, senders).add('it', 0))).toMatchObject({
        code: 'STORE_VERSION',
        message: expect.stringContaining(`outbox sql --schema ${schema}`),
      });
    expect(await tablesIn(database)).toBe(0);

    for (const named of [schema, undefined]) await database.sql(migration(named));
    await database.sql(`GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO plain`);
    const outbox = await sendOne(through(plain, { schema, migrate: false }), { send() {}, ordered: true });
    await outbox.reaches('a', 'delivered');
  });

  it('refuses a client that is in no transaction, and stores nothing', async () => {
    const [database] = await databases(1);
    const outbox = outboxAt(database, senders);
    const client = await database.pool.connect();
    onTestFinished(() => client.release());
    await client.query('BEGIN; COMMIT');
    for (const transaction of [
      client,
      database.pool,
      { query: (...given) => database.pool.query(...given) },
      { query() {} },
    ])
      expect((await failure(outbox.add('it', 0, { transaction }))).message).toContain('transaction: expected');
    expect((await outbox.counts()).pending).toBe(0);
  });

  it('makes dropped tables again without spoiling the transaction that finds them gone', async () => {
    const [database] = await databases(1);
    const outbox = outboxAt(database, senders);
    await outbox.counts();
    await database.sql(`DROP SCHEMA ${database.schema} CASCADE`);
    await inTransaction(database.pool, 'COMMIT', (transaction) => outbox.add('it', 0, { transaction }));
    expect((await outbox.counts()).pending).toBe(1);
  });

  it('goes on when Postgres ends a backend just as it has connected', async () => {
    const [database] = await databases(1);
    const fields = Buffer.from('SFATAL\0C57P01\0Mterminating connection due to administrator command\0\0');
    const goodbye = Buffer.concat([Buffer.from([0x45, 0, 0, 0, fields.length + 4]), fields]);
    let doomed = 3;
    const relay = net.createServer((near) => {
      const far = net.connect(database.address.port, '127.0.0.1');
      const isDoomed = doomed-- > 0;
      near.pipe(far);
      // It comes in one piece with the message that says that the backend is ready.
      far.on('data', (bytes) =>
        isDoomed && bytes.includes('Z\0\0\0\x05') ? near.end(Buffer.concat([bytes, goodbye])) : near.write(bytes),
      );
      for (const socket of [near, far]) socket.on('error', () => {}).on('close', () => (near.destroy(), far.destroy()));
    });
    const port = Number(new URL(await listen(relay)).port);
    await outboxAt(database, senders).add('it', 0, { id: 'a' });
    const outbox = outboxAt(through({ ...database.address, port }), senders);
    outbox.start();
    await until(() => outbox.eventsOf('a').length > 0);
    expect(outbox.events.flatMap(({ state }) => state ?? [])).toEqual(['down', 'up']);
  });

  it.runIf(isInstalled('pgbouncer', 'pgbouncer', '--version'))(
    'works through pgbouncer in transaction mode',
    async () => {
      const [{ address }, port, folder] = [...(await databases(1)), await freePort(), scratch()];
      chmodSync(folder, 0o755);
      const settings = `[databases]\npostgres = host=127.0.0.1 port=${address.port} user=postgres\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 3\n`;
      writeFileSync(join(folder, 'pgbouncer.ini'), settings);
      const asUser = process.getuid() === 0 ? ['-u', 'nobody'] : [];
      const bouncer = await startProgram(port, 'pgbouncer', ...asUser, join(folder, 'pgbouncer.ini'));
      onTestFinished(() => bouncer.stop());

      const config = { ...address, port, options: undefined };
      const pool = poolOn(config).on('error', () => {});
      const sent = times(4, () => []);
      const sender = { send: ({ group, number }) => sent[group].push(number), ordered: true };
      const workers = times(3, () => outboxAt(through(config, { schema: 'bounced' }), { it: sender }));
      for (const worker of workers) worker.start();
      for (const item of times(80, Number)) {
        const [group, number] = [item % 4, Math.floor(item / 4)];
        await pool.query('SET search_path = tenant');
        await inTransaction(pool, number % 2 ? 'ROLLBACK' : 'COMMIT', (transaction) =>
          workers[item % 3].add('it', { group, number }, { group: `${group}`, transaction }),
        );
      }
      await until(async () => (await workers[0].counts()).delivered === 40);
      expect(sent).toEqual(times(4, () => times(10, (number) => 2 * number)));
      expect((await pool.query('SHOW enable_seqscan')).rows).toEqual([{ enable_seqscan: 'on' }]);
    },
  );
});
