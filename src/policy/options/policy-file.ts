import { isUint8Array } from 'node:util/types';
import * as z from 'zod/mini';
import { describeBadJson } from '../errors/bad-json.js';
import { invalidOption } from '../errors/classes.js';
import type { CallPolicyOptions, ProtectionOptions } from './types.js';
import { callPolicyFields, orOff, protectionFields, retryFields, section } from './valid-values.js';
import { validate } from './validate.js';
import { lazily } from './lazily.js';

const { timeout, hedge, patient } = callPolicyFields;
const { breaker, budget, pause, rateLimit, concurrency, adaptive } = protectionFields;

const retry = z.optional(orOff(retryFields));

/** An editor shows the text, from the JSON Schema. */
const about = <Field extends z.ZodMiniType>(field: Field, text: string): Field => field.check(z.describe(text));

// Users keep these files, so whatever version 1 accepts, every later release must.
const fileSchema = /* @__PURE__ */ lazily(() =>
  section({
    $schema: z.optional(z.string('expected text')),
    version: z.optional(z.literal(1, 'expected 1, the only version of the format that this release knows')),
    timeout: about(timeout, 'Limits for one attempt and for the whole call. A bare duration sets the total.'),
    retry: about(retry, 'How often and when to retry. `attempts` counts the first one too.'),
    hedge: about(hedge, 'Sends one more copy of a safe call that is still unanswered after `after`.'),
    patient: about(patient, 'Calls wait out an outage or a quota, up to their deadline, and do not fail fast.'),
    breaker: about(breaker, 'Refuses calls while a scope keeps failing.'),
    budget: about(budget, 'Tokens for retries and hedges, which only successes refill.'),
    pause: about(pause, 'Holds the calls of a scope for as long as a throttled reply asks, up to `max`.'),
    rateLimit: about(rateLimit, 'No span of `per` holds more than `limit` attempts.'),
    concurrency: about(concurrency, 'The most attempts in flight, and the most calls that wait for a slot.'),
    adaptive: about(adaptive, '`false` turns off the limits that a client learns from refusals and from timeouts.'),
  }),
);

/**
 * Checks a policy that is kept as data, and returns it as options for `createClient`.
 * Numbers and booleans may be text, as environment variables give them. An `OptionsError` names every bad path.
 *
 * @param value An object, JSON text, or the bytes of a JSON file.
 * @example
 * const api = createClient({ baseUrl, ...parsePolicy(await readFile('payments.policy.json')) });
 */
export function parsePolicy(value: unknown): CallPolicyOptions & ProtectionOptions {
  const data = isUint8Array(value) ? parseJson(decode(value)) : typeof value === 'string' ? parseJson(value) : value;
  const { $schema, version, ...sections } = validate(fileSchema(), fromText(data, '', 0));
  // An undefined section would wipe out one that was spread before it.
  return Object.fromEntries(Object.entries(sections).filter(([, options]) => options !== undefined));
}

export function policyJsonSchema(): object {
  return { title: 'got-through policy', ...z.toJSONSchema(fileSchema(), { io: 'input', target: 'draft-7' }) };
}

/** A policy is ASCII, so in UTF-16 its first character is a BOM or has a zero byte. */
function decode(bytes: Uint8Array): string {
  const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
  return new TextDecoder(isBigEndian ? 'utf-16be' : bytes[0] === 0xff || bytes[1] === 0 ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
}

function parseJson(text: string): unknown {
  const json = text.replace(/^\ufeff/, '');
  try {
    return JSON.parse(json);
  } catch {
    if (json.includes('\0')) throw invalidOption('', 'The policy is UTF-16 that was read as UTF-8; pass its bytes');
    if (/^[^\n{]{1,300}\.json$/.test(json))
      throw invalidOption('', "The policy looks like a path; pass the file's contents");
    throw invalidOption('', `The policy ${json.trim() === '' ? 'is empty' : describeBadJson(json)}`);
  }
}

/** Turns `'4'`, `'false'` and `'429, 503'` into what they spell. */
function fromText(value: unknown, name: string, depth: number): unknown {
  if (typeof value === 'string') {
    const text = value.trim();
    if (name === 'statuses') return listFromText(text.split(','), depth);
    if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === 'true';
    return /^-?(?:\d+(?:\.\d+)?|\.\d+)$/.test(text) ? Number(text) : text;
  }
  // No option lies deeper, and a circular object must not be followed.
  if (typeof value !== 'object' || value === null || depth > 3) return value;
  if (Array.isArray(value)) return listFromText(value, depth);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fromText(item, key, depth + 1)]));
}

function listFromText(list: unknown[], depth: number): unknown[] {
  // Each bad item is an issue, and zod overflows the stack on very many.
  if (list.length > 10_000) throw invalidOption('', 'The policy has a list of more than 10,000 items');
  return list.map((item) => fromText(item, '', depth + 1));
}
