import { readFileSync } from 'node:fs';
import { CallError, OptionsError } from 'got-through';
import { expect, it } from 'vitest';
import { failure, times, until } from '../support/servers.js';
import { onEachStore, outboxAt, sendOne } from './support/stores.js';

const idle = { it: { send() {} } };
const none = { pending: 0, sending: 0, delivered: 0, dead: 0, unknown: 0 };
const unsure = () => Promise.reject(new Error('Who knows.'));

onEachStore((makeDatabase, engine) => {
  it('keeps an item for another process, and adds its id only once', async () => {
    const database = await makeDatabase();
    const [first, second] = [outboxAt(database, idle), outboxAt(database, idle)];
    expect(await first.counts()).toEqual(none);
    expect(await first.add('it', { order: 1 }, { id: 'a' })).toEqual({ id: 'a', added: true });
    await first.close();
    expect(await second.add('it', { order: 2 }, { id: 'a' })).toEqual({ id: 'a', added: false });
    expect(await second.get('a')).toEqual({
      id: 'a',
      sender: 'it',
      state: 'pending',
      data: { order: 1 },
      tries: 0,
      addedAt: expect.any(Date),
      dueAt: expect.any(Date),
    });
    expect(await second.get('A')).toBeUndefined();

    second.start();
    await second.reaches('a', 'delivered');
    expect((await second.add('it', { order: 3 }, { id: 'a' })).added).toBe(false);
    expect(await second.counts()).toEqual({ ...none, delivered: 1 });
  });

  it('lets many outboxes create the tables, and add the same ids, at once', async () => {
    const database = await makeDatabase();
    const outboxes = times(6, () => outboxAt(database, idle));
    const added = await Promise.all(outboxes.flatMap(({ add }) => times(10, (id) => add('it', 0, { id: `${id}` }))));
    expect(added.filter(({ added }) => added)).toHaveLength(10);
  });

  it('gives the sender the very data and id that were added', async () => {
    const values = [null, 0, '', false, '007', 1e21, 2 ** 53, 'a\0b \ud800 😀 \' " \\', { b: [{ a: null }], a: 0.1 }];
    values.push(JSON.parse('{"__proto__":{"admin":true}}'), 'x'.repeat(2_000_000));
    const ids = values.map((_value, index) => ['1', '1.0', '01', 'null', `'"\\{é😀},`][index] ?? `item ${index}`);
    const got = new Map();
    const outbox = outboxAt(await makeDatabase(), { it: { send: (data, { id }) => void got.set(id, data) } });
    for (const [index, id] of ids.entries()) await outbox.add('it', values[index], { id });
    outbox.start();
    await until(async () => (await outbox.counts()).delivered === values.length);
    expect(JSON.stringify(ids.map((id) => got.get(id)))).toBe(JSON.stringify(values));
  });

  it('stores data as it was when add was called', async () => {
    const outbox = outboxAt(await makeDatabase(), idle);
    const data = { amount: 1 };
    const adding = outbox.add('it', data);
    data.amount = 2;
    expect((await outbox.get((await adding).id)).data).toEqual({ amount: 1 });
  });

  it('sends in the order of adding, and a delayed item not before its time', async () => {
    const sent = [];
    const send = (data) => void sent.push([data, Date.now()]);
    const outbox = outboxAt(await makeDatabase(), { it: { send } }, { concurrency: 1 });
    await outbox.add('it', 'tomorrow', { id: 'tomorrow', delay: '1d' });
    for (const number of times(12, Number)) await outbox.add('it', number);
    const before = Date.now();
    await outbox.add('it', 'soon', { id: 'soon', delay: 150 });
    outbox.start();
    await outbox.reaches('soon', 'delivered');
    expect(sent.map(([data]) => data)).toEqual([...times(12, Number), 'soon']);
    expect(sent.at(-1)[1]).toBeGreaterThanOrEqual(before + 150);
    const { addedAt, dueAt } = await outbox.get('tomorrow');
    expect(dueAt - addedAt).toBe(86_400_001);
  });

  it('lists one state, oldest first, in pages', async () => {
    const outbox = outboxAt(await makeDatabase(), idle);
    for (const id of 'dcbae') await outbox.add('it', id, { id });
    const ids = async (options) => (await outbox.list({ state: 'pending', ...options })).map(({ id }) => id).join('');
    expect(await ids({})).toBe('dcbae');
    expect(await ids({ limit: 2 })).toBe('dc');
    expect(await ids({ limit: 2, after: 'c' })).toBe('ba');
    expect(await ids({ state: 'dead' })).toBe('');
    expect(await failure(ids({ after: 'z' }))).toMatchObject({ code: 'ITEM_NOT_FOUND' });
  });

  it.each(['delivered', 'dead'])('resolves an unknown item as %s, and sends nothing', async (resolution) => {
    let sends = 0;
    const outbox = await sendOne(await makeDatabase(), () => (sends++, unsure()));
    await outbox.reaches('a', 'unknown');
    await outbox.resolve('a', resolution);
    expect(await outbox.get('a')).toMatchObject({ state: resolution, tries: 1, endedAt: expect.any(Date) });
    expect(sends).toBe(1);
  });

  it('resends an unknown or dead item once, however many people ask', async () => {
    let sends = 0;
    const outbox = await sendOne(await makeDatabase(), () => (++sends === 1 ? unsure() : undefined));
    await outbox.reaches('a', 'unknown');
    await outbox.resolve('a', 'dead');
    const results = await Promise.allSettled(times(3, () => outbox.resolve('a', 'resend')));
    expect(results.map(({ reason }) => reason?.code).sort()).toEqual(['WRONG_STATE', 'WRONG_STATE', undefined]);
    await outbox.reaches('a', 'delivered');
    expect(sends).toBe(2);
    expect((await failure(outbox.resolve('a', 'resend'))).message).toContain('it is delivered');
    expect(await failure(outbox.resolve('b', 'dead'))).toMatchObject({ code: 'ITEM_NOT_FOUND' });
  });

  it('deletes what ended more than keep ago, and never what is unknown, waiting or of another sender', async () => {
    const database = await makeDatabase();
    const other = outboxAt(database, { other: { send() {} } });
    await other.add('other', 0, { id: 'other' });
    other.start();
    await other.reaches('other', 'delivered');
    const send = (data) => ({ unknown: unsure, dead: () => Promise.reject(new OptionsError([])) })[data]?.();
    const outbox = outboxAt(database, { it: { send } }, { keep: 50 });
    for (const id of ['unknown', 'dead', 'delivered']) await outbox.add('it', id, { id });
    await outbox.add('it', 'later', { delay: '1h' });
    outbox.start();
    await until(async () => !(await outbox.get('dead')) && !(await outbox.get('delivered')));
    expect(await outbox.counts()).toEqual({ ...none, pending: 1, unknown: 1, delivered: 1 });
    await outbox.add('it', 'anew', { id: 'dead', delay: '1h' });
    expect((await outbox.get('dead')).data).toBe('anew');
  });

  it('refuses to write once it is closed, and still reads', async () => {
    const outbox = outboxAt(await makeDatabase(), idle);
    const adding = outbox.add('it', 1);
    await outbox.close();
    expect((await adding).added).toBe(true);
    expect(await failure(outbox.add('it', 2))).toMatchObject({ code: 'OUTBOX_CLOSED', effect: 'none' });
    expect(() => outbox.start()).toThrow('closed');
    expect(await outbox.counts()).toEqual({ ...none, pending: 1 });
  });

  it('refuses newer tables by their version, also while it runs, and leaves them as they are', async () => {
    const database = await makeDatabase();
    const running = outboxAt(database, idle);
    await running.add('it', 1, { id: 'a' });
    await database.sql('UPDATE got_through_outbox_version SET version = 3');
    for (const outbox of [running, outboxAt(database, idle)]) {
      const error = await failure(outbox.add('it', 2));
      expect(error).toBeInstanceOf(CallError);
      expect(error).toMatchObject({ code: 'STORE_VERSION', message: expect.stringMatching(/version 3.*version 2/) });
      outbox.start();
      await until(() => outbox.events.some(({ reason }) => reason?.includes('version 3')));
      await outbox.close();
    }
    await database.sql('UPDATE got_through_outbox_version SET version = 2');
    expect(await running.counts()).toEqual({ ...none, pending: 1 });
  });

  it('opens the sample of version 1, and carries on with each item', async () => {
    const database = await makeDatabase();
    await database.sql(readFileSync(`test/outbox/samples/version-1.${engine}.sql`, 'utf8'));
    const sent = [];
    const sender = { send: ({ order }) => void sent.push(order), find: ({ order }) => order === 5 };
    const outbox = outboxAt(database, { receipt: { ...sender, safeFor: '1d' } }, { keep: '36500d' });
    expect(await outbox.counts()).toEqual({ pending: 2, sending: 1, delivered: 1, dead: 1, unknown: 1 });
    expect(await outbox.get('rejected')).toEqual({
      id: 'rejected',
      sender: 'receipt',
      state: 'dead',
      data: { order: 4 },
      tries: 1,
      addedAt: new Date(1_700_000_000_000),
      endedAt: new Date(1_700_000_002_000),
      error: { name: 'HttpError', code: 'HTTP_ERROR', message: 'It answered 422.', status: 422 },
    });
    outbox.start();
    for (const id of ['new', 'lost-reply']) await outbox.reaches(id, 'delivered');
    for (const id of ['cut-off', 'safe-long-ago']) await outbox.reaches(id, 'unknown');
    expect(sent).toEqual([1]);
    expect((await outbox.add('receipt', { order: 7 })).added).toBe(true);
  });

  it('fails add while the store is locked, and loses no result meanwhile', async () => {
    const database = await makeDatabase();
    let unlock;
    const outbox = await sendOne(
      database,
      async (_data, { id }) => void (id === 'a' && (unlock = await database.lock())),
    );
    await until(() => unlock);
    const error = await failure(outbox.add('it', 2, { id: 'b' }));
    expect(error).toMatchObject({
      code: 'STORE_UNAVAILABLE',
      effect: 'none',
      message: expect.stringContaining('lock'),
    });
    await until(() => outbox.events.some(({ state }) => state === 'down'));
    await unlock();
    expect((await outbox.add('it', 2, { id: 'b' })).added).toBe(true);
    for (const id of 'ab') expect(await outbox.reaches(id, 'delivered')).toMatchObject({ tries: 1 });
    expect(outbox.events.flatMap(({ state }) => state ?? [])).toEqual(['down', 'up']);
  });
});
