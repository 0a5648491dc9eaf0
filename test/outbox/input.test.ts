import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { OptionsError } from 'got-through';
import { createOutbox, postgresStore, postmarkSender, sqliteStore } from 'got-through/outbox';
import pg from 'pg';
import { expect, it } from 'vitest';
import { encodeData } from '#src/outbox/data.js';
import { failure } from '../support/servers.js';
import { outboxAt, sqliteDatabase } from './support/stores.js';

const senders = { it: { send() {} } };
const store = sqliteStore(':memory:');
const circle = { list: [] };
circle.list.push(circle);

it.each([
  [{ senders }, 'store: expected sqliteStore(path)'],
  [{ store: 'outbox.db', senders }, 'store: expected'],
  [{ store }, 'senders: expected an object'],
  [{ store, senders: { it() {} } }, 'senders.it: expected { send, safeFor, find, ordered, result }'],
  [{ store, senders: { it: { send() {}, safefor: '1d' } } }, 'safeFor'],
  [{ store, senders: { it: { send() {}, safeFor: true } } }, 'senders.it.safeFor: expected milliseconds'],
  [{ store, senders: { 'a\0': senders.it } }, 'no control character'],
  [{ store, senders, concurrency: 0 }, 'concurrency: expected a whole number'],
  [{ store, senders, lease: 30 }, 'lease: expected at least 50 ms'],
  [{ store, senders, schedule: ['5s', 'soon'] }, 'schedule[1]: expected milliseconds'],
  [{ store, senders, keep: '99999d' }, 'keep: expected at most 100 years'],
  [{ store, senders, telemetry: {} }, 'telemetry: expected what openTelemetry()'],
])('refuses bad options by their path (%#)', (options, message) => {
  expect(() => createOutbox(options)).toThrow(OptionsError);
  expect(() => createOutbox(options)).toThrow(message);
});

it('refuses what is no path, pool or Postmark client', () => {
  for (const path of ['', undefined, null, 7, new URL('https://example.com/')])
    expect(() => sqliteStore(path)).toThrow('path:');
  for (const pool of [undefined, 'postgres://', new pg.Client()]) expect(() => postgresStore(pool)).toThrow('a Pool');
  expect(() => postmarkSender({})).toThrow('createPostmark');
});

it.each(
  [
    [undefined, 'data: is undefined'],
    [{ at: new Date() }, 'data.at: is an instance of Date'],
    [{ a: [{ b: 1n }] }, 'data.a[0].b: is a bigint'],
    [{ file: Buffer.from('secret') }, 'data.file: is an instance of Buffer'],
    [new Map([['a', 1]]), 'instance of Map'],
    [{ order: new (class Order {})() }, 'instance of Order'],
    [Object.create({ inherited: 1 }), 'cannot be stored as given'],
    [{ amount: NaN }, 'data.amount: is NaN'],
    [[1, undefined], 'data[1]: is undefined'],
    [new Array(2), 'data[0]: is undefined'],
    [Object.assign([1], { total: 1 }), 'an array with fields'],
    [{ toJSON: () => 1 }, 'data.toJSON: is a function'],
    [circle, 'data.list[0]: is circular'],
    [JSON.parse('['.repeat(5000) + ']'.repeat(5000)), 'nested more than 200 deep'],
    ['é'.repeat(8_000_000), 'at most 16 MB'],
  ].map(([data, message]) => ({ make: () => data, message })),
)('refuses data that would not come back the same: $message', async ({ make, message }) => {
  const outbox = outboxAt(sqliteDatabase(), senders);
  const error = await failure(outbox.add('it', make()));
  expect(error).toBeInstanceOf(OptionsError);
  expect(error.message).toContain(message);
  expect((await outbox.counts()).pending).toBe(0);
});

it('takes every JSON value, from any realm, with a part that is used twice or left undefined', () => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => encodeData(value) === JSON.stringify(value)),
    { seed: 14 },
  );
  const part = runInNewContext('({ list: [1] })');
  expect(encodeData({ a: part, b: part, c: undefined })).toBe('{"a":{"list":[1]},"b":{"list":[1]}}');
});

it.each([
  [({ add }) => add('typo', 1), 'sender: expected one of the senders: it'],
  [({ add }) => add('toString', 1), 'sender: expected'],
  [({ add }) => add('it', 1, { id: 7 }), 'id: expected text'],
  [({ add }) => add('it', 1, { id: '' }), 'id: expected text'],
  [({ add }) => add('it', 1, { id: 'a\0b' }), 'id: expected text'],
  [({ add }) => add('it', 1, { id: '\ud800' }), 'id: expected text'],
  [({ add }) => add('it', 1, { id: 'a'.repeat(256) }), 'id: expected text'],
  [({ add }) => add('it', 1, { delay: -1 }), 'delay: expected'],
  [({ add }) => add('it', 1, { transaction: { query() {} } }), 'transaction: needs postgresStore'],
  [({ get }) => get(undefined), 'id: expected text'],
  [({ list }) => list({ state: 'failed' }), 'state: expected one of pending'],
  [({ resolve }) => resolve('a', 'retry'), "resolution: expected 'delivered'"],
])('rejects a bad argument by its name (%#)', async (call, message) => {
  expect((await failure(call(outboxAt(sqliteDatabase(), senders)))).message).toContain(message);
});

it('calls a sender that is an instance as a method', async () => {
  class Mailer {
    #sent = [];
    name = 'a field of its own';
    send(data) {
      this.#sent.push(data);
    }
    get sent() {
      return this.#sent;
    }
  }
  const mailer = new Mailer();
  const outbox = outboxAt({ store: () => store }, { mailer });
  await outbox.add('mailer', 1, { id: 'a' });
  outbox.start();
  await outbox.reaches('a', 'delivered');
  expect(mailer.sent).toEqual([1]);
});
