import { createHash, randomUUID } from 'node:crypto';
import * as z from 'zod/mini';
import { invalidOption } from '../../policy/errors/classes.js';
import type { Rate, Store, StoreLink, StoreListener } from '../../policy/fleet/store.js';
import { section } from '../../policy/options/valid-values.js';
import { validate } from '../../policy/options/validate.js';
import { Connection } from './connection.js';
import { Driver, type RedisClient } from './driver.js';
import { NoticeReader } from './notices.js';
import * as scripts from './scripts.js';

const prefixExpected = 'expected text that is not empty';
const optionsSchema = section({ prefix: z.optional(z.string(prefixExpected).check(z.minLength(1, prefixExpected))) });

/** One id for all the stores of a process, so that its report of an outage counts once. */
const thisProcess = randomUUID();
let ticketBatches = 0;

/**
 * Lets processes share pauses, the rate limit and open breakers. If Redis is slow or gone, each goes on alone.
 *
 * @param redis A connected node-redis or ioredis client. It stays yours to close.
 * @param options `prefix` begins every key; processes with the same prefix share. Default `'got-through'`.
 * @example
 * const api = createClient({ store: redisStore(redis, { prefix: 'billing' }), rateLimit: { limit: 100, per: '1s' } });
 */
export function redisStore(redis: RedisClient, options: { prefix?: string } = {}): Store {
  if (typeof (redis as Partial<RedisClient> | undefined)?.eval !== 'function') {
    throw invalidOption('redis', 'expected a connected node-redis or ioredis client');
  }
  const root = `${validate(optionsSchema, options).prefix ?? 'got-through'}:${scripts.formatVersion}`;
  const noticesKey = `${root}:notices`;

  const listeners = new Set<StoreListener>();
  const driver = new Driver(redis);
  const connection = new Connection(driver, (state, reason) =>
    listeners.forEach((each) => each.onHealth(state, reason)),
  );
  const reader = new NoticeReader(driver, noticesKey, {
    onRead: (answer) => connection.onRead(answer),
    onNotice: (key, sender, notice) =>
      listeners.forEach((each) => each.onNotice(key, sender === thisProcess ? undefined : sender, notice)),
  });

  const emptyNotice = {
    script: scripts.publishNotice,
    key: noticesKey,
    values: ['pause', keyOf(''), thisProcess, 0, 0],
  };
  const writePermits = (
    script: string,
    scope: string,
    { limit, per }: Rate,
    values: Array<string | number>,
  ): Promise<unknown> => {
    const key = `${root}:rate:${keyOf(scope)}:${limit}/${per}`;
    return connection.write({ script, key, values }, { script: scripts.probePermits, key, values: [Math.ceil(per)] });
  };

  const commands: Omit<StoreLink, 'close'> = {
    keyOf,
    publish(scope, notice) {
      const values = [
        notice.kind,
        keyOf(scope),
        thisProcess,
        Math.ceil(notice.lasts),
        notice.kind === 'open' ? Math.ceil(notice.age) : 0,
      ];
      void connection.write({ ...emptyNotice, values }, emptyNotice);
    },
    async takePermits(scope, rate, count) {
      const batch = `${thisProcess}.${++ticketBatches}.`;
      const reply = await writePermits(scripts.takePermits, scope, rate, [
        rate.limit,
        Math.ceil(rate.per),
        count,
        batch,
      ]);
      if (!Array.isArray(reply)) return undefined;
      const [granted = 0, wait = 0] = reply.map(Number);
      return { tickets: Array.from({ length: granted }, (_, index) => batch + (index + 1)), wait };
    },
    settlePermit(scope, rate, ticket, spent) {
      void writePermits(scripts.settlePermit, scope, rate, [ticket, Math.ceil(rate.per), Number(spent)]);
    },
  };

  return {
    name: 'redis',
    link(listener) {
      if (listeners.size === 0) connection.open();
      listeners.add(listener);
      // A client that joins during an outage hears of it too, once it has been made.
      if (connection.outage !== undefined)
        queueMicrotask(() => connection.outage !== undefined && listener.onHealth('down', connection.outage));
      reader.start();
      const close = (): void => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        reader.stop();
        connection.close();
      };
      return { ...commands, close };
    },
  };
}

/** A scope can be named after a tenant or a token, so only its hash is stored. */
function keyOf(scope: string): string {
  return createHash('sha256').update(scope).digest('hex').slice(0, 32);
}
