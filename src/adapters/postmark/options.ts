import * as z from 'zod';
import type { ClientOptions, Duration } from '../../index.js';
import { check, isObject } from './fields/validate.js';
import { invalid } from '../invalid.js';

const perEndpoint = 'Postmark has no idempotency key, and each method knows whether it is safe to repeat';
const fixed = 'the adapter sets this, so that a failure cannot pass for a success';
const onlyJson = 'Postmark speaks JSON in UTF-8';
const perMethod = 'each method sets this from its arguments';

/** Client options that could repeat a send, garble it or hide a failure, and why each is refused. */
const reserved = {
  idempotent: perEndpoint,
  idempotencyKey: perEndpoint,
  idempotencyHeader: perEndpoint,
  classify: fixed,
  throwHttpErrors: fixed,
  maxRedirects: fixed,
  schema: fixed,
  responseType: onlyJson,
  charset: onlyJson,
  parseJson: 'the adapter reads its own replies',
  csv: onlyJson,
  resolveLinks: onlyJson,
  params: perMethod,
  query: perMethod,
};
const officialNames = { requestHost: 'use baseUrl', useHttps: 'use baseUrl' };

/** The options of `createClient` that make sense for Postmark. `hedge` and `cache` apply to reads only. */
export type ConnectionOptions = Omit<ClientOptions, keyof typeof reserved>;

/** What every method takes last. */
export type PostmarkCallOptions = Pick<ClientOptions, 'signal' | 'timeout' | 'retry' | 'patient'>;

export function refuseReserved(options: Record<string, unknown>): void {
  for (const [name, reason] of Object.entries({ ...reserved, ...officialNames })) {
    if (options[name] !== undefined) throw invalid(name, `cannot be set here: ${reason}`);
  }
}

export function readToken(options: unknown, name: string): string {
  const token = isObject(options) ? options[name] : undefined;
  if (typeof token === 'string' && /^[!-~]+$/.test(token.trim())) return token.trim();
  throw invalid(name, `expected { ${name} } with the API token as text, not empty and without spaces`);
}

/** Checked where it is parsed. */
export const duration = z.custom<Duration>();

export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, `expected { ${Object.keys(shape).join(', ')} }`);
}

/** The client checks the inside of `timeout` and `retry`. */
export const callFields = {
  signal: z.instanceof(AbortSignal, { error: 'expected an AbortSignal' }).optional(),
  timeout: z.custom<ClientOptions['timeout']>().optional(),
  retry: z.custom<ClientOptions['retry']>().optional(),
  patient: z.boolean('expected true or false').optional(),
};

export const callOptions = section(callFields);

export function checkOptions<Options>(schema: z.ZodType<Options>, options: unknown = {}): Options {
  if (typeof options === 'function') throw invalid('options', 'callbacks are not supported; await the promise');
  return check(schema, options, isObject(options) ? '' : 'options');
}
