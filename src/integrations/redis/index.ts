import { createHash, randomUUID } from 'node:crypto';
import * as z from 'zod';
import { invalidOption } from '../../policy/errors/classes.js';
import type { Rate, Store, StoreLink, StoreListener } from '../../policy/fleet/store.js';
import { section } from '../../policy/options/valid-values.js';
import { validate } from '../../policy/options/validate.js';
import { Connection, type RedisClient } from './connection.js';
import { NoticeReader } from './notices.js';
import * as scripts from './scripts.js';

const prefixExpected = 'expected text that is not empty';
const optionsSchema = section({ prefix: z.string(prefixExpected).min(1, prefixExpected).optional() });

/** However many stores a process makes, it is one witness to an outage. */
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
  const rateKey = (scope: string, { limit, per }: Rate): string => `${root}:rate:${keyOf(scope)}:${limit}/${per}`;

  const listeners = new Set<StoreListener>();
  const connection = new Connection(redis, (state, reason) =>
    listeners.forEach((each) => each.onHealth(state, reason)),
  );
  const reader = new NoticeReader(connection, noticesKey, (key, sender, notice) =>
    listeners.forEach((each) => each.onNotice(key, sender === thisProcess ? undefined : sender, notice)),
  );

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
      if (connection.up) void connection.run(scripts.publishNotice, noticesKey, values);
    },
    async takePermits(scope, rate, count) {
      if (!connection.up) return undefined;
      const batch = `${thisProcess}.${++ticketBatches}.`;
      const answer = await connection.run(scripts.takePermits, rateKey(scope, rate), [
        rate.limit,
        Math.ceil(rate.per),
        count,
        batch,
      ]);
      if (!answer.ok || !Array.isArray(answer.value)) return undefined;
      const [granted = 0, wait = 0] = answer.value.map(Number);
      return { tickets: Array.from({ length: granted }, (_, index) => batch + (index + 1)), wait };
    },
    settlePermit(scope, rate, ticket, spent) {
      if (connection.up)
        void connection.run(scripts.settlePermit, rateKey(scope, rate), [ticket, Math.ceil(rate.per), Number(spent)]);
    },
  };

  return {
    name: 'redis',
    link(listener) {
      if (listeners.size === 0) connection.attach();
      listeners.add(listener);
      reader.start();
      const close = (): void => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        reader.stop();
        connection.detach();
      };
      return { ...commands, close };
    },
  };
}

/** A scope can be named after a tenant or a token, so only its hash is stored. */
function keyOf(scope: string): string {
  return createHash('sha256').update(scope).digest('hex').slice(0, 32);
}
