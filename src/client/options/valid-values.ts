import * as z from 'zod';
import {
  callback,
  callPolicyFields,
  duration,
  flag,
  orOff,
  protectionFields,
  section,
  wholeNumber,
} from '../../policy/options/valid-values.js';
import { validate } from '../../policy/options/validate.js';
import { encodingName } from '../decode/text.js';
import { tokenPattern } from '../request/headers.js';
import { providerSection } from './provider.js';
import { reachFields } from './reach.js';
import type { CacheStore, ClientOptions, SaveOptions, SharedOptions } from './types.js';
import { lazily } from '../../policy/options/lazily.js';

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

const charsetExpected = "expected the name of an encoding, such as 'windows-1252' or 'shift_jis'";
const characterExpected = 'expected one character that is no line break';
const csv = section({
  delimiter: text.regex(/^[^\r\n]{1,8}$/, characterExpected).optional(),
  quote: z
    .union([z.literal(false), z.string().regex(/^[^\r\n]$/, characterExpected)], `${characterExpected}, or false`)
    .optional(),
  header: flag.optional(),
  columns: z.array(text, 'expected an array of names').min(1, 'expected at least one name').optional(),
}).refine(
  ({ delimiter, quote = '"' }) => quote === false || !delimiter?.includes(quote),
  'expected a delimiter that is not the quote',
);

const httpUrl = z.union([z.string(), z.instanceof(URL)], 'expected an http or https URL');

const sharedFields = {
  ...varying,
  ...callPolicyFields,
  ...reachFields,
  baseUrl: httpUrl.optional(),
  auth: auth.optional(),
  responseType: z
    .enum(['auto', 'json', 'text', 'bytes', 'csv'], "expected 'auto', 'json', 'text', 'bytes' or 'csv'")
    .optional(),
  parseJson: callback<Given<'parseJson'>>().optional(),
  csv: csv.optional(),
  charset: z
    .string(charsetExpected)
    .refine((label) => tokenPattern.test(label) && encodingName(label) !== undefined, charsetExpected)
    .optional(),
  resolveLinks: flag.optional(),
  cookies: z
    .record(z.string().regex(tokenPattern), text.optional(), 'expected an object of cookie names and text values')
    .optional(),
  cookieJar: withMethods<Given<'cookieJar'>>(['getCookieString', 'setCookie'], 'expected a tough-cookie CookieJar'),
  throwHttpErrors: flag.optional(),
  maxRedirects: wholeNumber(0).optional(),
  maxResponseBytes: wholeNumber(0).optional(),
  classify: callback<Given<'classify'>>().optional(),
  idempotent: z
    .union([z.boolean(), callback<Exclude<Given<'idempotent'>, boolean>>()], 'expected true, false or a function')
    .optional(),
  idempotencyHeader: text.regex(tokenPattern, 'expected a header name').toLowerCase().optional(),
  scope: callback<Given<'scope'>>().optional(),
  provider: providerSection.optional(),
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
  cache: orOff({
    ttl: duration,
    staleIfError: z.union([z.boolean(), duration], 'expected a duration, true or false').optional(),
    store: withMethods<CacheStore>(
      ['get', 'set', 'delete'],
      'expected a Keyv store, or an object with get, set and delete',
    ),
  }).optional(),
  failover: z.array(httpUrl, 'expected an array of http or https URLs').optional(),
  lookup: callback<Given<'lookup'>>().optional(),
  transport: withMethods<Given<'transport'>>(
    ['createPool'],
    'expected a transport, such as undiciTransport() from got-through/undici',
  ),
  telemetry: withMethods<Given<'telemetry'>>(
    ['startCall'],
    'expected what openTelemetry() from got-through/otel gives, spread into the options',
  ),
};

const optionsExpected = 'expected an object of options';
const clientSchema = z.strictObject({ ...sharedFields, ...clientsOnly }, optionsExpected);
const callSchema = z.strictObject({ ...sharedFields, ...callsOnly }, optionsExpected);

const toExpected = 'expected the path of a file or of an existing folder';
const modeExpected = 'expected permission bits, such as 0o600';
const downloadSchema = lazily(() =>
  z.strictObject(
    {
      ...callSchema.shape,
      to: z.union(
        [
          z.string().regex(/^[^\0]+$/, toExpected),
          z.instanceof(URL).refine((url) => url.protocol === 'file:', toExpected),
        ],
        toExpected,
      ),
      onConflict: z
        .enum(['error', 'skip', 'overwrite', 'unique'], "expected 'error', 'skip', 'overwrite' or 'unique'")
        .optional(),
      accept: z
        .array(
          text
            .regex(/^(?:\*\/\*|[\w.+-]+\/(?:\*|[\w.+-]+))$/, "expected a media type, such as 'image/*'")
            .toLowerCase(),
          'expected an array of media types',
        )
        .min(1, 'expected at least one media type')
        .optional(),
      mode: z.int(modeExpected).min(0, modeExpected).max(0o7777, modeExpected).optional(),
      onProgress: callback<NonNullable<SaveOptions['onProgress']>>().optional(),
    },
    `${optionsExpected}, with at least { to }`,
  ),
);

export type CheckedShared = z.output<z.ZodObject<typeof sharedFields>>;
export type CheckedClient = z.output<typeof clientSchema>;

const explain = (fields: object, message: string): Record<string, string> =>
  Object.fromEntries(Object.keys(fields).map((name) => [name, message]));
const notOnClients = explain(callsOnly, 'belongs to one call, so set it there and not on a client');
const notOnCalls = explain(clientsOnly, 'holds state, so set it in createClient or extend and not on a call');

export function checkClientOptions(options: unknown): CheckedClient {
  return validate(clientSchema, options, notOnClients);
}

export function checkDownloadOptions(options: unknown): z.output<ReturnType<typeof downloadSchema>> {
  return validate(downloadSchema(), options, notOnCalls);
}

export function checkCallOptions(options: unknown): CheckedShared {
  return validate(callSchema, options, notOnCalls);
}
