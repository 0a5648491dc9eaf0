import { randomUUID } from 'node:crypto';
import { invalidOption } from '../policy/errors/classes.js';
import { validate } from '../policy/options/validate.js';
import { encodeData } from './data.js';
import { notFound, OutboxError } from './errors.js';
import { addSchema, drainSchema, getSchema, listSchema, readSettings, resolveSchema, toStorable } from './options.js';
import { encodeError, toItem } from './stores/rows.js';
import { cancelled } from './tries/item-errors.js';
import type { AnySenders, DataOf, Outbox, OutboxOptions } from './types.js';
import { itemStates } from './vocabulary.js';
import { Lifecycle } from './work/lifecycle.js';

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
  const worker = new Lifecycle(settings, storage);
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
      await worker.stop();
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
      const { id = randomUUID(), transaction, ...terms } = validate(addSchema, options);
      const data = encodeData(sender[toStorable]?.(given) ?? given);
      const added = await use('write', () => storage.add({ id, sender: name, data, ...terms }, transaction));
      if (added) worker.expect();
      return { id, added };
    },
    start() {
      if (closing) throw refusal();
      worker.start();
    },
    async drain(options = {}) {
      const { within } = validate(drainSchema, options);
      if (closing) throw refusal();
      await worker.drain(within);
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
      await use('write', async () => {
        if (await storage.resolve(id, resolution === 'resend' ? 'pending' : resolution)) return;
        const row = await storage.get(id);
        if (!row) throw notFound(id);
        const why = `it is ${row.state}, and only an unknown or dead item can be`;
        throw new OutboxError('WRONG_STATE', `Item ${JSON.stringify(id)} was not resolved: ${why}.`);
      });
      worker.expect();
    },
    async cancel(id) {
      validate(getSchema, { id });
      const state = await use('write', () => storage.cancel(id, encodeError(cancelled)));
      worker.expect();
      return state === 'dead';
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
