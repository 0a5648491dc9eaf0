import * as z from 'zod';
import { check } from '../policy/check.js';
import { callback, callPolicyFields, flag, protectionFields, section, wholeNumber } from '../policy/schemas.js';
import type { ClientOptions, SharedOptions } from './options.js';
import { tokenPattern } from './request/headers.js';

type Given<Name extends keyof ClientOptions> = NonNullable<ClientOptions[Name]>;
type Bearer = Extract<SharedOptions['auth'], { bearer: unknown }>['bearer'];

/** Options that vary from call to call are checked as the request is built, which spares most calls a parse. */
const later = z.unknown().optional();
const varying = { params: later, query: later, headers: later, signal: later, schema: later, idempotencyKey: later };
const callsOnly = { method: later, json: later, form: later, body: later };
export const perCallNames: ReadonlySet<string> = new Set(Object.keys({ ...varying, ...callsOnly }));

const text = z.string('expected text');
const tokenExpected = 'expected a token as text, or a function that gives one';

const auth = section({
  username: text.regex(/^[^:]*$/, 'expected text without a colon').optional(),
  password: text.optional(),
  bearer: z.union([z.string().min(1, tokenExpected), callback<Exclude<Bearer, string>>()], tokenExpected).optional(),
}).refine(
  ({ username, password, bearer }) =>
    bearer === undefined ? username !== undefined && password !== undefined : (username ?? password) === undefined,
  'expected { username, password } or { bearer }, with no value undefined',
);

const sharedFields = {
  ...varying,
  ...callPolicyFields,
  baseUrl: z.union([z.string(), z.instanceof(URL)], 'expected an http or https URL').optional(),
  auth: auth.optional(),
  responseType: z.enum(['auto', 'json', 'text', 'bytes'], "expected 'auto', 'json', 'text' or 'bytes'").optional(),
  throwHttpErrors: flag.optional(),
  maxRedirects: wholeNumber(0).optional(),
  maxResponseBytes: wholeNumber(0).optional(),
  classify: callback<Given<'classify'>>().optional(),
  idempotent: flag.optional(),
  idempotencyHeader: text.regex(tokenPattern, 'expected a header name').toLowerCase().optional(),
  scope: callback<Given<'scope'>>().optional(),
  beforeAttempt: callback<Given<'beforeAttempt'>>().optional(),
  onEvent: callback<Given<'onEvent'>>().optional(),
};

/** An object of someone else's making, known by its methods. */
function withMethods<Value>(methods: string[], expected: string): z.ZodOptional<z.ZodType<Value>> {
  const hasMethods = (value: unknown): boolean =>
    methods.every((name) => typeof (Object(value) as Record<string, unknown>)[name] === 'function');
  return z.custom<Value>(hasMethods, expected).optional();
}

const clientsOnly = {
  ...protectionFields,
  store: withMethods<Given<'store'>>(['link'], 'expected a store, such as redisStore(redis) from got-through/redis'),
};

const optionsExpected = 'expected an object of options';
const clientSchema = z.strictObject({ ...sharedFields, ...clientsOnly }, optionsExpected);
const callSchema = z.strictObject({ ...sharedFields, ...callsOnly }, optionsExpected);

export type CheckedShared = z.output<z.ZodObject<typeof sharedFields>>;
export type CheckedClient = z.output<typeof clientSchema>;

const explain = (fields: object, message: string): Record<string, string> =>
  Object.fromEntries(Object.keys(fields).map((name) => [name, message]));
const notOnClients = explain(callsOnly, 'belongs to one call, so set it there and not on a client');
const notOnCalls = explain(clientsOnly, 'holds state, so set it in createClient or extend and not on a call');

export function checkClientOptions(options: unknown): CheckedClient {
  return check(clientSchema, options, notOnClients);
}

export function checkCallOptions(options: unknown): CheckedShared {
  return check(callSchema, options, notOnCalls);
}
