import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { migration } from '#src/outbox/stores/postgres/tables.js';
import { failure, times, until } from '../support/servers.js';
import { bundle } from './support/bundle.js';
import { inTransaction, onEachStore, outboxAt, postgresDatabase, through, withPostgres } from './support/stores.js';

const sample = (version, engine) => readFileSync(`test/outbox/samples/version-${version}.${engine}.sql`, 'utf8');
const senders = { receipt: { send() {} } };
const fieldsOfVersion1 = `seq, id, sender, state, tries, refusals, searches, in_doubt, safe_for, added_at, first_tried_at,
  due_at, lease, sent_under, error, (SELECT data FROM got_through_outbox_data AS apart WHERE apart.id = item.id) AS data`;
const contents = (database) => database.rows(`SELECT ${fieldsOfVersion1} FROM got_through_outbox AS item ORDER BY seq`);
const versionOf = async (database) =>
  (await database.rows('SELECT version FROM got_through_outbox_version'))[0].version;

onEachStore((makeDatabase, engine) => {
  it('keeps every field of version 1 when processes start together, and some are killed as they migrate', async () => {
    const [database, program] = [await makeDatabase(), await bundle('test/outbox/support/opener.ts')];
    await database.sql(sample(1, engine));
    await database.sql(`
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 30000)
      INSERT INTO got_through_outbox (id, sender, added_at, due_at) SELECT 'n' || n, 'receipt', n, n FROM numbers`);
    const before = await contents(database);
    async function open(killAfter?) {
      const env = { NODE_PATH: resolve('node_modules'), NODE_NO_WARNINGS: '1' };
      const child = spawn(process.execPath, [program, JSON.stringify(database.address)], { env });
      onTestFinished(() => void child.kill('SIGKILL'));
      const closed = once(child, 'close');
      await once(child.stdout, 'data');
      if (killAfter !== undefined) await sleep(killAfter).then(() => child.kill('SIGKILL'));
      return (await closed)[0];
    }
    for (const delay of [15, 30, 50]) await open(delay);
    expect(await Promise.all(times(3, () => open()))).toEqual([0, 0, 0]);
    expect(await versionOf(database)).toBe(2);
    expect(JSON.stringify(await contents(database))).toBe(JSON.stringify(before));
  });

  it('leaves version 1 whole when the migration fails part of the way', async () => {
    const database = await makeDatabase();
    await database.sql(`${sample(1, engine)}; CREATE TABLE got_through_outbox_expiry (taken integer)`);
    const outbox = outboxAt(database, senders);
    expect((await failure(outbox.counts())).message).toContain('got_through_outbox_expiry');
    expect(await versionOf(database)).toBe(1);
    await database.sql('DROP TABLE got_through_outbox_expiry');
    expect((await outbox.counts()).pending).toBe(2);
  });

  it("leaves alone an earlier worker's item for as long as its lease lasts", async () => {
    const database = await makeDatabase();
    await database.sql(sample(1, engine));
    await database.sql(`UPDATE got_through_outbox SET due_at = ${Date.now() + 3_600_000} WHERE id = 'cut-off'`);
    const outbox = outboxAt(database, senders);
    await outbox.drain();
    expect([(await outbox.get('cut-off')).state, (await outbox.get('new')).state]).toEqual(['sending', 'delivered']);
  });

  it('opens the sample of version 2, and carries on with each item', async () => {
    const database = await makeDatabase();
    await database.sql(sample(2, engine));
    const sent = [];
    const send = ({ order }) => void sent.push(order);
    const outbox = outboxAt(database, { receipt: { send, ordered: true } }, { keep: '36500d' });
    await outbox.drain();
    expect(sent).toEqual([1, 2]);
    expect(await outbox.get('sent')).toMatchObject({ state: 'delivered', group: 'ann', result: { id: 'm-1' } });
    expect(await outbox.counts()).toEqual({ pending: 1, sending: 0, delivered: 3, dead: 1, unknown: 1 });
  });
});

withPostgres((server) => {
  it('waits for a transaction that has read version 1, so that no earlier worker takes a new item', async () => {
    const database = await postgresDatabase(server());
    await database.sql(sample(1, 'postgres'));
    let adding;
    await inTransaction(database.pool, 'COMMIT', async (earlier) => {
      await earlier.query('SELECT version FROM got_through_outbox_version');
      adding = outboxAt(database, senders).add('receipt', 0);
      await until(async () => (await database.rows('SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0);
      expect((await earlier.query('SELECT FROM got_through_outbox')).rowCount).toBe(6);
    });
    expect((await adding).added).toBe(true);
  });

  it('with migrate: false refuses version 1 until the printed SQL has run', async () => {
    const database = await postgresDatabase(server());
    await database.sql(sample(1, 'postgres'));
    const outbox = outboxAt(through(database.address, { migrate: false }), senders);
    expect((await failure(outbox.counts())).code).toBe('STORE_VERSION');
    expect(await versionOf(database)).toBe(1);
    await database.sql(migration(undefined));
    expect((await outbox.counts()).pending).toBe(2);
  });
});
