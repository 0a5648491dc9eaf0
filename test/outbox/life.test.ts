import { expect, it, onTestFinished } from 'vitest';
import { failure, scene, times, until } from '../support/servers.js';
import { freezable, gate, onEachStore, outboxAt, sendOne } from './support/stores.js';

const unsure = () => Promise.reject(new Error('Who knows.'));

onEachStore((makeDatabase) => {
  it('cancels a pending item, and no other', async () => {
    const [call, sent] = [gate(), []];
    const outbox = outboxAt(await makeDatabase(), { it: { send: (id) => (sent.push(id), call.opened) } });
    onTestFinished(call.open);
    for (const id of 'ab') await outbox.add('it', id, { id });
    expect([await outbox.cancel('a'), await outbox.cancel('a'), await outbox.cancel('z')]).toEqual([
      true,
      false,
      false,
    ]);
    outbox.start();
    await outbox.reaches('b', 'sending');
    expect(await outbox.cancel('b')).toBe(false);
    call.open();
    await outbox.reaches('b', 'delivered');
    expect(await outbox.get('a')).toMatchObject({ state: 'dead', tries: 0, error: { code: 'CANCELLED' } });
    expect(sent).toEqual(['b']);
  });

  it('says that it cancelled exactly the items that a busy worker does not send', async () => {
    const sent = [];
    const outbox = outboxAt(await makeDatabase(), { it: { send: (id) => sent.push(id) } }, { concurrency: 2 });
    const ids = times(100, String);
    await Promise.all(ids.map((id) => outbox.add('it', id, { id })));
    const draining = outbox.drain();
    const kept = [];
    for (const id of ids.toReversed()) if (!(await outbox.cancel(id))) kept.push(id);
    await draining;
    expect(sent.sort()).toEqual(kept.sort());
  });

  it('never calls an item dead whose earlier try is in doubt, when it is cancelled or expires', async () => {
    const outbox = outboxAt(await makeDatabase(), { it: { send: unsure, safeFor: '1d' } }, { schedule: ['1h'] });
    await outbox.add('it', 0, { id: 'cancelled' });
    await outbox.add('it', 0, { id: 'expires', expiresIn: '30m' });
    await outbox.drain();
    expect(await outbox.cancel('cancelled')).toBe(false);
    expect((await outbox.list({ state: 'unknown' })).map(({ error }) => error.code)).toEqual(['CANCELLED', 'EXPIRED']);
  });

  it('makes an item dead when it expires, also one that is held, and resends it only on request', async () => {
    const sent = [];
    const outbox = outboxAt(await makeDatabase(), { it: { send: (id) => sent.push(id), ordered: true } });
    await outbox.add('it', 'first', { id: 'first', delay: '1h' });
    await outbox.add('it', 'link', { id: 'link', expiresIn: 50 });
    await outbox.add('it', 'in time', { id: 'in time', group: 'other', expiresIn: '1h' });
    outbox.start();
    const { error, tries, addedAt, expiresAt } = await outbox.reaches('link', 'dead');
    expect([error.code, tries, expiresAt - addedAt]).toEqual(['EXPIRED', 0, 51]);
    await outbox.reaches('in time', 'delivered');
    await outbox.cancel('first');
    await outbox.resolve('link', 'resend');
    await outbox.reaches('link', 'delivered');
    await outbox.close();
    expect([sent, outbox.eventsOf('link')]).toEqual([
      ['in time', 'link'],
      ['dead', 'delivered'],
    ]);
  });

  it('gives up at once on an item whose next try would come too late, and keeps the reason', async () => {
    const { client } = await scene([{ status: 429, headers: { 'retry-after': 7200 } }]);
    const outbox = outboxAt(await makeDatabase(), { it: { send: () => client.post('/') } });
    await outbox.add('it', 0, { id: 'a', expiresIn: '1h' });
    await outbox.drain();
    expect(await outbox.get('a')).toMatchObject({ state: 'dead', error: { message: expect.stringContaining('429') } });
    for (const options of [{ expiresIn: 0 }, { expiresIn: '1h', delay: '2h' }])
      expect((await failure(outbox.add('it', 0, options))).message).toContain('expiresIn: expected a time');
  });

  it.each([
    ['a value', ({ id }) => ({ id, note: 'é\0😀' }), { result: { id: 7, note: 'é\0😀' } }],
    ['a promise', async ({ id }) => id, { result: 7 }],
    ['null', () => null, { result: null }],
    ['a Date', () => new Date(), { error: { code: 'RESULT_NOT_KEPT' } }],
    ['an error', ({ missing }) => missing.id, { error: { code: 'RESULT_NOT_KEPT' } }],
  ])('stays delivered when result gives %s', async (_name, result, expected) => {
    const outbox = await sendOne(await makeDatabase(), { send: () => ({ id: 7 }), result });
    expect(await outbox.reaches('a', 'delivered')).toMatchObject({ ...expected, tries: 1 });
  });

  it('drains what is due with no start, and can do so again', async () => {
    const outbox = outboxAt(await makeDatabase(), { it: { send() {} } });
    await outbox.drain();
    await outbox.add('it', 0, { delay: '1h' });
    for (const delivered of [30, 60]) {
      await Promise.all(times(30, () => outbox.add('it', 0)));
      await Promise.all([outbox.drain(), outbox.drain({ within: '1h' })]);
      expect(await outbox.counts()).toMatchObject({ delivered, pending: 1, sending: 0 });
    }
    await outbox.add('it', 0, { id: 'after' });
    await outbox.close();
    expect((await outbox.get('after')).state).toBe('pending');
    expect((await failure(outbox.drain())).code).toBe('OUTBOX_CLOSED');
  });

  it('takes no more after within, and lets the calls in flight end', async () => {
    const send = () => new Promise((resolve) => setTimeout(resolve, 100));
    const outbox = outboxAt(await makeDatabase(), { it: { send } }, { concurrency: 2 });
    await Promise.all(times(100, () => outbox.add('it', 0)));
    await outbox.drain({ within: 250 });
    const { pending, delivered } = await outbox.counts();
    expect([pending + delivered, pending > 80]).toEqual([100, true]);
  });

  it('goes on after a drain if it was started', async () => {
    const outbox = await sendOne(await makeDatabase(), () => {});
    await outbox.drain();
    expect((await outbox.get('a')).state).toBe('delivered');
    await outbox.add('it', 0, { id: 'b' });
    await until(async () => (await outbox.get('b')).state === 'delivered');
  });

  it('fails a drain whose store is down', async () => {
    const frozen = Object.assign(freezable(await makeDatabase()), { frozen: true });
    expect((await failure(outboxAt(frozen, { it: { send() {} } }).drain())).message).toBe('frozen');
  });

  it('makes its tables again if they are dropped, and refuses a part of them', async () => {
    const database = await makeDatabase();
    const outbox = await sendOne(database, () => {});
    await outbox.reaches('a', 'delivered');
    const drop = (...ends) => ends.map((end) => `DROP TABLE IF EXISTS got_through_outbox${end};`).join('');
    await database.sql(`BEGIN; ${drop('_version', '_data', '_counts', '')} COMMIT`);
    expect((await outbox.add('it', 0, { id: 'a' })).added).toBe(true);
    await outbox.reaches('a', 'delivered');
    await database.sql(drop('_data'));
    expect((await failure(outbox.add('it', 0))).message).toContain('incomplete');
  });
});
