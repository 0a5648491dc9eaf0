import { setTimeout as sleep } from 'node:timers/promises';
import { OptionsError } from 'got-through';
import { expect, it, onTestFinished } from 'vitest';
import { scene, seededRandom, times, until } from '../support/servers.js';
import { gate, inTransaction, onEachStore, outboxAt, postgresDatabase, withPostgres } from './support/stores.js';

async function addAll(outbox, items) {
  for (const [id, group, options] of items) await outbox.add('it', id, { id, group, ...options });
}

onEachStore((makeDatabase) => {
  it('delivers for other groups while more groups hang than there are slots, and bounds those calls', async () => {
    const hung = gate();
    let hanging = 0;
    const send = (hangs) => hangs && (hanging++, hung.opened);
    const outbox = outboxAt(await makeDatabase(), { it: { send } }, { concurrency: 4 });
    onTestFinished(hung.open);
    await Promise.all(times(400, (item) => outbox.add('it', item % 40 < 5, { group: `customer ${item % 40}` })));
    outbox.start();
    await until(async () => (await outbox.counts()).delivered === 350);
    expect(hanging).toBeLessThanOrEqual(4 + 5);
  });

  it("serves each group before another's backlog is through, over more groups than one scan holds", async () => {
    const order = [];
    const outbox = outboxAt(await makeDatabase(), { it: { send: (group) => order.push(group) } });
    await Promise.all(times(600, () => outbox.add('it', 'huge', { group: 'a' })));
    await Promise.all(times(700, (item) => outbox.add('it', item, { group: `é${item}` })));
    await outbox.drain();
    expect(order).toHaveLength(1300);
    expect(order.findLastIndex((group) => group !== 'huge')).toBeLessThan(800);
  });

  it('gives a lone group every slot', async () => {
    const calls = gate();
    let sent = 0;
    const outbox = outboxAt(await makeDatabase(), { it: { send: () => (sent++, calls.opened) } });
    onTestFinished(calls.open);
    await Promise.all(times(20, () => outbox.add('it', 0, { group: 'a' })));
    outbox.start();
    await until(() => sent >= 10);
    expect((await outbox.list({ state: 'sending' })).map(({ group }) => group)).toEqual(times(10, () => 'a'));
  });

  it('keeps the order of each group across workers and retries, one item at a time', async () => {
    const database = await makeDatabase();
    const random = seededRandom(3);
    const { client } = await scene(() => (random() < 0.25 ? 429 : 200), { retry: false, pause: false });
    const [arrived, busy, overlaps] = [times(6, () => []), new Set(), []];
    async function send({ group, number }) {
      if (busy.has(group)) overlaps.push(group);
      busy.add(group);
      await client.post('/').finally(() => busy.delete(group));
      arrived[group].push(number);
    }
    const workers = times(3, () =>
      outboxAt(database, { it: { send, ordered: true } }, { schedule: times(30, () => 2) }),
    );
    for (const worker of workers) worker.start();
    for (const number of times(20, Number))
      for (const group of times(6, Number))
        await workers[number % 3].add('it', { group, number }, group ? { group: `${group}` } : {});
    await until(async () => (await workers[0].counts()).delivered === 120);
    expect([arrived, overlaps]).toEqual([times(6, () => times(20, Number)), []]);
  });

  it('holds a group behind an item that is unknown or delayed, and not behind a dead one', async () => {
    const sent = [];
    const failures = { 'unknown 1': new Error('?'), 'dead 1': new OptionsError([]) };
    const send = (id) => (sent.push(id), failures[id] && Promise.reject(failures[id]));
    const outbox = outboxAt(await makeDatabase(), { it: { send, ordered: true } });
    await addAll(outbox, [
      ['unknown 1', 'unknown'],
      ['unknown 2', 'unknown'],
      ['dead 1', 'dead'],
      ['dead 2', 'dead'],
      ['late 1', 'late', { delay: '1h' }],
      ['late 2', 'late'],
    ]);
    await outbox.drain();
    expect(sent.splice(0).sort()).toEqual(['dead 1', 'dead 2', 'unknown 1']);
    await outbox.resolve('unknown 1', 'delivered');
    await outbox.cancel('late 1');
    await outbox.drain();
    expect(sent.sort()).toEqual(['late 2', 'unknown 2']);
  });

  it('repeats a safe item that was cut off before it sends the next of its group', async () => {
    const database = await makeDatabase();
    const sent = [];
    const outbox = outboxAt(database, { it: { send: (id) => sent.push(id), ordered: true, safeFor: '1d' } });
    await addAll(
      outbox,
      [...'abc'].map((id) => [id, 'group']),
    );
    await database.sql(`UPDATE got_through_outbox SET state = 'sending', ready = 0, tries = 1, safe_for = 86400000,
      first_tried_at = added_at, due_at = added_at + 300 WHERE id = 'a'`);
    outbox.start();
    await outbox.reaches('c', 'delivered');
    expect(sent).toEqual([...'abc']);
  });

  it('finds a free group behind more held ones than one scan holds', async () => {
    const outbox = outboxAt(await makeDatabase(), { it: { send() {}, ordered: true } });
    for (const delay of ['1h', 0])
      await Promise.all(times(600, (item) => outbox.add('it', 0, { group: `${item}`, delay })));
    await outbox.add('it', 0, { group: 'last' });
    await outbox.drain();
    expect(await outbox.counts()).toMatchObject({ delivered: 1, pending: 1200 });
  });
});

withPostgres((server) => {
  it('does not send an earlier item that commits late beside a later one of its group', async () => {
    const database = await postgresDatabase(server());
    const [call, sent] = [gate(), []];
    const sender = { send: (id) => (sent.push(id), call.opened), ordered: true };
    const [first, second] = times(2, () => outboxAt(database, { it: sender }));
    onTestFinished(call.open);
    await inTransaction(database.pool, 'COMMIT', async (transaction) => {
      await first.add('it', 'early', { id: 'early', group: 'a', transaction });
      // Nor does an open transaction hold up another that adds to the same group.
      await first.add('it', 'late', { group: 'a' });
      first.start();
      await until(() => sent.length === 1);
    });
    await second.drain();
    await sleep(20);
    expect(sent).toEqual(['late']);
    call.open();
    await first.reaches('early', 'delivered');
  });
});
