import { randomUUID } from 'node:crypto';
import { invalidOption } from '../policy/errors/classes.js';
import { validate } from '../policy/options/validate.js';
import { encodeData } from './data.js';
import { notFound, OutboxError } from './errors.js';
import { addSchema, getSchema, listSchema, readSettings, resolveSchema, toStorable } from './options.js';
import { toItem } from './stores/rows.js';
import type { AnySenders, DataOf, Outbox, OutboxOptions } from './types.js';
import { itemStates } from './vocabulary.js';
import { Worker } from './work/worker.js';

/**
 * Calls that outlive the process, and are still never made twice.
 *
 * @example
 * const outbox = createOutbox({ store: sqliteStore('outbox.db'), senders: { receipt: postmarkSender(postmark) } });
 * await outbox.add('receipt', message, { id: `receipt-${order.id}` });
 * outbox.start();
 */
export function createOutbox<Senders extends AnySenders>(options: OutboxOptions<Senders>): Outbox<DataOf<Senders>> {
  const settings = readSettings(options);
  const storage = settings.store.open();
  const underWay = new Set<Promise<unknown>>();
  let worker: Worker | undefined;
  let closing: Promise<void> | undefined;
  /** Set only once the last try has ended, since a sender may still add an item. */
  let closed = false;

  const refusal = (): OutboxError => new OutboxError('OUTBOX_CLOSED', 'The outbox is closed.');

  async function use<Result>(purpose: 'read' | 'write', work: () => Promise<Result>): Promise<Result> {
    if (closed && purpose === 'write') throw refusal();
    const promise = work();
    underWay.add(promise);
    try {
      return await promise;
    } finally {
      underWay.delete(promise);
      if (closed && underWay.size === 0) storage.release();
    }
  }

  async function shutDown(): Promise<void> {
    try {
      await worker?.stop();
    } finally {
      closed = true;
      await Promise.allSettled(underWay);
      if (underWay.size === 0) storage.release();
    }
  }

  const close = (): Promise<void> => (closing ??= shutDown());
  return {
    async add(name, given, options = {}) {
      const sender = settings.senders.get(name);
      if (!sender)
        throw invalidOption('sender', `expected one of the senders: ${[...settings.senders.keys()].join(', ')}`);
      const { id = randomUUID(), delay, transaction } = validate(addSchema, options);
      const data = encodeData(sender[toStorable]?.(given) ?? given);
      const added = await use('write', () => storage.add({ id, sender: name, data, delay }, transaction));
      if (added) worker?.expect(name);
      return { id, added };
    },
    start() {
      if (closing) throw refusal();
      worker ??= new Worker(settings, storage);
    },
    async get(id) {
      validate(getSchema, { id });
      const row = await use('read', () => storage.get(id));
      return row && toItem(row);
    },
    async list(options) {
      const { state, limit, after } = validate(listSchema, options);
      return use('read', async () => {
        const last = after === undefined ? undefined : await storage.get(after);
        if (after !== undefined && !last) throw notFound(after);
        return (await storage.list(state, last?.seq ?? 0, limit)).map(toItem);
      });
    },
    counts: () => use('read', () => storage.count(itemStates)),
    async resolve(id, resolution) {
      validate(resolveSchema, { id, resolution });
      const sender = await use('write', async () => {
        const sender = await storage.resolve(id, resolution === 'resend' ? 'pending' : resolution);
        if (sender !== undefined) return sender;
        const row = await storage.get(id);
        if (!row) throw notFound(id);
        const why = `it is ${row.state}, and only an unknown or dead item can be`;
        throw new OutboxError('WRONG_STATE', `Item ${JSON.stringify(id)} was not resolved: ${why}.`);
      });
      worker?.expect(sender);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
