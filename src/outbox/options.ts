import * as z from 'zod/mini';
import { hasMethods } from '../client/request/sources/recognize.js';
import { callback, duration, flag, section, wholeNumber } from '../policy/options/valid-values.js';
import { validate } from '../policy/options/validate.js';
import { transactionExpected } from './errors.js';
import { longestWait, type OutboxStore, type Queryable } from './stores/storage.js';
import type { OutboxOptions, Sender } from './types.js';
import { itemStates, type OutboxTelemetry } from './vocabulary.js';

/** Options after checking. Times are milliseconds. */
export interface Settings {
  readonly store: OutboxStore;
  readonly senders: ReadonlyMap<string, CheckedSender>;
  readonly concurrency: number;
  readonly lease: number;
  readonly schedule: readonly number[];
  readonly keep: number;
  readonly onEvent: OutboxOptions['onEvent'];
  readonly telemetry: OutboxTelemetry | undefined;
}

/** A ready sender's way to turn what its type allows, such as an attachment's bytes, into JSON's values. */
export const toStorable = Symbol.for('got-through.toStorable');

export interface CheckedSender extends Sender {
  /** 0 if repeating is never safe. */
  readonly safeFor: number;
  readonly ordered: boolean;
  readonly [toStorable]?: ((data: unknown) => unknown) | undefined;
}

const span = duration.check(z.refine((value) => value <= longestWait, 'expected at most 100 years'));

// A database would change or refuse a control character, or half of a surrogate pair.
const namePattern = /^[^\p{Cc}\p{Cs}]{1,255}$/u;
const nameExpected = 'expected text of 1 to 255 characters, with no control character';
const id = z.string(nameExpected).check(z.regex(namePattern, nameExpected));

const defaultSchedule = ['5s', '30s', '2m', '10m', '30m', '2h', '5h', '10h', '14h', '20h', '1d'];

const senderSchema = section({
  send: callback(),
  safeFor: z.optional(span),
  find: z.optional(callback()),
  ordered: z.optional(flag),
  result: z.optional(callback()),
});

const optionsSchema = section({
  store: z.custom<OutboxStore>(
    (value) => hasMethods(value, 'open'),
    'expected sqliteStore(path) or postgresStore(pool)',
  ),
  senders: z
    .record(z.string(), z.unknown(), 'expected an object of senders, each with a send function')
    .check(
      z.refine((all) => Object.keys(all).every((name) => namePattern.test(name)), `for each name, ${nameExpected}`),
    ),
  concurrency: z._default(wholeNumber(1), 10),
  lease: z.prefault(span.check(z.refine((value) => value >= 50, 'expected at least 50 ms')), '30s'),
  schedule: z.prefault(z.array(span, 'expected an array of durations'), defaultSchedule),
  keep: z.prefault(span, '30d'),
  onEvent: z.optional(callback<OutboxOptions['onEvent']>()),
  telemetry: z.optional(
    z.custom<{ outbox: OutboxTelemetry }>(
      (value) => hasMethods((Object(value) as { outbox?: unknown }).outbox, 'startTry'),
      'expected what openTelemetry() from got-through/otel gives, spread into the options',
    ),
  ),
});

export function readSettings(options: unknown): Settings {
  const { senders, telemetry, onEvent, ...rest } = validate(optionsSchema, options);
  const checked = Object.entries(senders).map(([name, given]) => [name, readSender(name, given)] as const);
  return { ...rest, senders: new Map(checked), onEvent, telemetry: telemetry?.outbox };
}

function readSender(name: string, given: unknown): CheckedSender {
  const {
    send,
    safeFor,
    find,
    ordered,
    result,
    constructor,
    [toStorable]: convert,
  } = Object(given) as CheckedSender & object;
  // A name that is unknown in a literal is a mistake. An instance of a class has fields of its own.
  const isInstance = typeof given === 'object' && constructor?.name !== 'Object';
  const schema = z.object({ senders: z.object({ [name]: senderSchema }) });
  const { senders } = validate(schema, { senders: { [name]: isInstance ? { send, safeFor, find } : given } });
  return {
    send: send.bind(given),
    find: find?.bind(given),
    safeFor: senders[name]?.safeFor ?? 0,
    ordered: ordered === true,
    result: typeof result === 'function' ? result.bind(given) : undefined,
    [toStorable]: convert,
  };
}

export const addSchema = section({
  id: z.optional(id),
  delay: z._default(span, 0),
  group: z.optional(id),
  expiresIn: z.optional(span),
  transaction: z.optional(z.custom<Queryable>((value) => hasMethods(value, 'query'), transactionExpected)),
}).check(
  z.refine(({ delay, expiresIn = Infinity }) => expiresIn > delay, {
    path: ['expiresIn'],
    error: 'expected a time that is longer than delay, and than 0',
  }),
);

export const drainSchema = section({ within: z.optional(span) });

export const listSchema = section({
  state: z.enum(itemStates, `expected one of ${itemStates.join(', ')}`),
  limit: z._default(wholeNumber(1), 1000),
  after: z.optional(id),
});

export const getSchema = z.object({ id });

export const resolveSchema = z.object({
  id,
  resolution: z.enum(['delivered', 'resend', 'dead'], "expected 'delivered', 'resend' or 'dead'"),
});
