import { setTimeout as sleep } from 'node:timers/promises';
import { OptionsError } from 'got-through';
import { expect, it, onTestFinished } from 'vitest';
import { scene, times, until } from '../support/servers.js';
import { freezable, gate, onEachStore, outboxAt, sendOne } from './support/stores.js';

const expire = "UPDATE got_through_outbox SET due_at = 0 WHERE state = 'sending'";

onEachStore((makeDatabase) => {
  /** A worker that takes the item `a`, and then falls silent until its lease has run out. */
  async function silentWorker(database, sender = {}, options?) {
    const [frozen, call, started] = [freezable(database), gate(), gate()];
    const send = (_data, { signal }) => (started.open(signal), call.opened);
    const outbox = await sendOne(frozen, { ...sender, send }, options);
    onTestFinished(() => void ((frozen.frozen = false), call.open()));
    const signal = await started.opened;
    frozen.frozen = true;
    await until(() => outbox.events.some(({ state }) => state === 'down'));
    await database.sql(expire);
    return { outbox, call, signal, thaw: () => (frozen.frozen = false) };
  }

  function started(database, sender, options?) {
    const outbox = outboxAt(database, { it: sender }, options);
    outbox.start();
    return outbox;
  }

  it('shares a backlog among workers, each item once', async () => {
    const database = await makeDatabase();
    const sent = [];
    const workers = times(4, (worker) =>
      started(database, { send: async (item) => sent.push({ item, worker }) && sleep(5) }),
    );
    await Promise.all(times(400, (item) => workers[item % 4].add('it', item)));
    await until(async () => (await workers[0].counts()).delivered === 400);
    expect(sent.map(({ item }) => item).sort((a, b) => a - b)).toEqual(times(400, Number));
    expect(new Set(sent.map(({ worker }) => worker)).size).toBeGreaterThan(1);
  });

  it('has no more items out than concurrency, and close lets them end and takes no more', async () => {
    const calls = gate();
    const signals = [];
    const send = (_data, { signal }) => (signals.push(signal), calls.opened);
    const outbox = outboxAt(await makeDatabase(), { it: { send }, idle: { send } }, { concurrency: 3 });
    await Promise.all(times(10, (item) => outbox.add('it', item)));
    outbox.start();
    await until(() => signals.length === 3);
    expect(await outbox.counts()).toMatchObject({ pending: 7, sending: 3 });
    const closing = outbox.close();
    await outbox.add('it', 'a follow-up');
    calls.open();
    await closing;
    expect(await outbox.counts()).toEqual({ pending: 8, sending: 0, delivered: 3, dead: 0, unknown: 0 });
    expect(signals.map(({ aborted }) => aborted)).toEqual([false, false, false]);
  });

  it('leaves nothing sending when it is closed as it starts, and does not wait for a search', async () => {
    const database = await makeDatabase();
    let searches = 0;
    const sender = {
      send: (data) => data.order && Promise.reject(new Error('?')),
      find: () => (searches++, gate().opened),
    };
    const searching = await sendOne(database, sender);
    await until(() => searches > 0);
    await searching.close();
    for (let turns = 0; turns < 8; turns++) {
      const outbox = outboxAt(database, { it: sender });
      await outbox.add('it', turns);
      outbox.start();
      for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      await outbox.close();
      expect(await outbox.counts()).toMatchObject({ sending: 0, unknown: 1 });
    }
  });

  it.each([1, 4])("delivers for one sender while another's calls hang, with concurrency %i", async (concurrency) => {
    const calls = gate();
    let hanging = 0;
    const senders = { down: { send: () => (hanging++, calls.opened) }, up: { send() {} } };
    const outbox = outboxAt(await makeDatabase(), senders, { concurrency });
    onTestFinished(calls.open);
    await Promise.all(times(20, (item) => outbox.add('down', item)));
    outbox.start();
    await until(() => hanging === concurrency);
    await Promise.all(times(20, (item) => outbox.add('up', item)));
    await until(async () => (await outbox.counts()).delivered === 20);
    expect(hanging).toBe(concurrency);
  });

  it('sends while the searches of the same sender hang', async () => {
    let searches = 0;
    const sender = {
      send: (data) => data.order && Promise.reject(new Error('?')),
      find: () => (searches++, gate().opened),
    };
    const outbox = await sendOne(await makeDatabase(), sender, { concurrency: 1 });
    await until(() => searches === 1);
    await outbox.reaches((await outbox.add('it', 0)).id, 'delivered');
    expect(searches).toBe(1);
  });

  it('lets a worker go before a burst of adds', async () => {
    const storage = (await makeDatabase()).store().open();
    onTestFinished(() => storage.release());
    await storage.get('a');
    let added = 0;
    const burst = times(600, (id) =>
      storage.add({ id: `${id}`, sender: 'it', data: '0', delay: 0 }).then(() => added++),
    );
    await null;
    await storage.round({
      changes: [],
      renewals: [],
      claimRequests: [],
      busy: [],
      lease: 'l',
      leaseFor: 1,
      promotions: [],
      polls: [],
      scans: [],
    });
    expect(added).toBeLessThan(500);
    await Promise.all(burst);
  });

  it("serves a sender's one item before another's long backlog is through", async () => {
    const order = [];
    const sender = { send: (data) => order.push(data) };
    const outbox = outboxAt(await makeDatabase(), { many: sender, one: sender }, { concurrency: 1 });
    await Promise.all(times(50, (item) => outbox.add('many', item)));
    await outbox.add('one', 'one', { id: 'one' });
    outbox.start();
    await outbox.reaches('one', 'delivered');
    expect(order.indexOf('one')).toBeLessThan(3);
  });

  it('delivers to a healthy server among items of the same sender that a breaker refuses', async () => {
    const breaker = { consecutiveFailures: 1, openFor: '1h', maxOpenFor: '1h' };
    const [down, up] = [await scene(() => 500, { retry: false, breaker }), await scene(() => 200)];
    await down.client.post('/').catch(() => {});
    const outbox = outboxAt(await makeDatabase(), { it: { send: (well) => (well ? up : down).client.post('/') } });
    await Promise.all(times(200, () => outbox.add('it', false)));
    await outbox.add('it', true, { id: 'well' });
    outbox.start();
    await outbox.reaches('well', 'delivered');
    expect(down.requests).toHaveLength(1);
  });

  it('leaves the items of a sender that it does not know, in every state', async () => {
    const database = await makeDatabase();
    const { outbox: silent } = await silentWorker(database);
    await silent.add('it', 0, { id: 'b' });
    const stranger = outboxAt(database, { other: { send() {}, find: () => true } });
    stranger.start();
    await stranger.add('other', 0, { id: 'c' });
    await stranger.reaches('c', 'delivered');
    expect(await stranger.counts()).toMatchObject({ sending: 1, pending: 1 });
    await started(database, { send() {} }).reaches('b', 'delivered');
  });

  it('renews its lease for as long as a call takes, also while it closes', async () => {
    const database = await makeDatabase();
    const call = gate();
    const outbox = await sendOne(database, () => call.opened, { lease: 900 });
    onTestFinished(call.open);
    await outbox.reaches('a', 'sending');
    const storage = database.store().open();
    onTestFinished(() => storage.release());
    const outlives = async () => {
      const { dueAt } = await storage.get('a');
      await until(async () => (await storage.get('a')).dueAt > dueAt + 900);
    };
    await outlives();
    const closing = outbox.close();
    await outlives();
    call.open();
    await closing;
    expect(outbox.eventsOf('a')).toEqual(['delivered']);
  });

  it('does not take its own running item for cut off', async () => {
    const database = await makeDatabase();
    const call = gate();
    const outbox = await sendOne(database, { send: (data) => data.order && call.opened, safeFor: '1h' });
    onTestFinished(call.open);
    await outbox.reaches('a', 'sending');
    await database.sql(expire);
    await outbox.add('it', 0, { id: 'b', delay: 1100 });
    await outbox.reaches('b', 'delivered');
    expect(await outbox.get('a')).toMatchObject({ state: 'sending', tries: 1 });
  });

  it("makes a silent worker's item unknown, and takes that worker's own result if it comes after all", async () => {
    const database = await makeDatabase();
    const { call, thaw } = await silentWorker(database);
    let sends = 0;
    const other = started(database, { send: () => sends++, find: () => false });
    expect(await other.reaches('a', 'unknown')).toMatchObject({ error: { code: 'LEASE_EXPIRED' } });
    call.open();
    thaw();
    await other.reaches('a', 'delivered');
    expect(sends).toBe(0);
  });

  it.each([
    ['a success', 'dead', (call) => call.open(), () => Promise.reject(new OptionsError([]))],
    ['a success', 'unknown', (call) => call.open(), () => Promise.reject(new Error('?'))],
    ['a rejection', 'delivered', (call) => call.fail(new OptionsError([])), () => {}],
  ])('drops %s that comes after a newer try made the item %s', async (_name, state, end, send) => {
    const database = await makeDatabase();
    const { outbox, call, thaw } = await silentWorker(database);
    const other = started(database, { send });
    await other.reaches('a', 'unknown');
    await other.resolve('a', 'resend');
    await until(() => other.eventsOf('a').length === 2);
    end(call);
    thaw();
    await until(() => outbox.eventsOf('a').length > 0);
    expect(outbox.eventsOf('a')).toEqual(['overtaken']);
    expect((await other.get('a')).state).toBe(state);
  });

  it('aborts the signal of a call whose lease it has lost', async () => {
    const database = await makeDatabase();
    const { signal, thaw } = await silentWorker(database, {}, { lease: 600 });
    await started(database, { send() {} }).reaches('a', 'unknown');
    expect(signal.aborted).toBe(false);
    thaw();
    await until(() => signal.aborted);
  });

  it.each([
    ['both have safeFor', '1h', '1h', 'delivered'],
    ['safeFor came only with the new deploy', undefined, '1h', 'unknown'],
    ['the new deploy has none', '1h', undefined, 'unknown'],
    ['it has passed', 1, 1, 'unknown'],
  ])("repeats a silent worker's item only within safeFor: %s", async (_name, then, now, state) => {
    const database = await makeDatabase();
    await silentWorker(database, { safeFor: then });
    let sends = 0;
    await started(database, { send: () => sends++, safeFor: now }, { schedule: [] }).reaches('a', state);
    expect(sends).toBe(state === 'delivered' ? 1 : 0);
  });

  it.each([
    ['whose answer came after the lease had run out', async (result) => (await sleep(350), result)],
    ['whose commit was not confirmed', (result) => ({ ...result, unconfirmed: new Error('The answer was lost.') })],
  ])('puts back a claim %s, and sends under a new one', async (_name, spoil) => {
    const real = (await makeDatabase()).store();
    let claims = 0;
    const open = () => {
      const storage = real.open();
      const round = async (given) => {
        const result = await storage.round(given);
        return result.claimed.flat().length > 0 && ++claims === 1 ? spoil(result) : result;
      };
      return { ...storage, round };
    };
    const sentUnder = [];
    const outbox = await sendOne({ store: () => ({ open }) }, () => sentUnder.push(claims), { lease: 300 });
    expect(await outbox.reaches('a', 'delivered')).toMatchObject({ tries: 1 });
    expect(sentUnder).toHaveLength(1);
    expect(sentUnder[0]).toBeGreaterThan(1);
    expect(outbox.events.find(({ type }) => type === 'store').reason).toMatch(/lease|lost/);
  });

  it('reports the backlog and the age of its oldest item, to a listener that throws', async () => {
    const database = await makeDatabase();
    const events = [];
    const onEvent = (event) => {
      events.push(event);
      throw new Error('A bug.');
    };
    const outbox = outboxAt(database, { it: { send: () => Promise.reject(new Error('?')) } }, { onEvent });
    for (const id of 'ab') await outbox.add('it', 0, { id, delay: '1h' });
    await outbox.add('it', 0);
    await database.sql("UPDATE got_through_outbox SET added_at = added_at - 600000 WHERE id = 'a'");
    outbox.start();
    const backlog = await until(() => events.find(({ type, unknown }) => type === 'backlog' && unknown === 1));
    expect(backlog).toMatchObject({ pending: 2, sending: 0 });
    expect(Math.floor(backlog.oldestAge / 100_000)).toBe(6);
  });
});
