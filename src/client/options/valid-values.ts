import * as z from 'zod/mini';
import {
  callback,
  callPolicyFields,
  duration,
  flag,
  optional,
  orOff,
  protectionFields,
  section,
  wholeNumber,
} from '../../policy/options/valid-values.js';
import { validate } from '../../policy/options/validate.js';
import { encodingName } from '../decode/text.js';
import { tokenPattern } from '../request/headers.js';
import { providerSection } from './provider.js';
import { networkFields } from './network.js';
import type { CacheStore, ClientOptions, SaveOptions, SharedOptions } from './types.js';
import { lazily } from '../../policy/options/lazily.js';

type Given<Name extends keyof ClientOptions> = NonNullable<ClientOptions[Name]>;
type Bearer = Extract<SharedOptions['auth'], { bearer: unknown }>['bearer'];

/** Options that vary from call to call are checked as the request is built, which spares most calls a parse. */
const later = z.optional(z.unknown());
const varying = { params: later, query: later, headers: later, signal: later, schema: later, idempotencyKey: later };
const callsOnly = { method: later, json: later, form: later, body: later };
export const perCallNames: ReadonlySet<string> = new Set(Object.keys({ ...varying, ...callsOnly }));

const text = z.string('expected text');
const tokenExpected = 'expected a token as text, or a function that gives one';

const authFields = optional({
  username: text.check(z.regex(/^[^:]*$/, 'expected text without a colon')),
  password: text,
  bearer: z.union(
    [z.string().check(z.minLength(1, tokenExpected)), callback<Exclude<Bearer, string>>()],
    tokenExpected,
  ),
});
const auth = section(authFields).check(
  z.refine(
    ({ username, password, bearer }) =>
      bearer === undefined ? username !== undefined && password !== undefined : (username ?? password) === undefined,
    'expected { username, password } or { bearer }, with no value undefined',
  ),
);

const charsetExpected = "expected the name of an encoding, such as 'windows-1252' or 'shift_jis'";
const characterExpected = 'expected one character that is no line break';
const character = z.string().check(z.regex(/^[^\r\n]$/, characterExpected));
const csvFields = optional({
  delimiter: text.check(z.regex(/^[^\r\n]{1,8}$/, characterExpected)),
  quote: z.union([z.literal(false), character], `${characterExpected}, or false`),
  header: flag,
  columns: z.array(text, 'expected an array of names').check(z.minLength(1, 'expected at least one name')),
});
const csv = section(csvFields).check(
  z.refine(
    ({ delimiter, quote = '"' }) => quote === false || !delimiter?.includes(quote),
    'expected a delimiter that is not the quote',
  ),
);

const httpUrl = z.union([z.string(), z.instanceof(URL)], 'expected an http or https URL');

const sharedFields = {
  ...varying,
  ...callPolicyFields,
  ...networkFields,
  ...optional({
    baseUrl: httpUrl,
    auth,
    responseType: z.enum(['auto', 'json', 'text', 'bytes', 'csv'], "expected 'auto', 'json', 'text', 'bytes' or 'csv'"),
    parseJson: callback<Given<'parseJson'>>(),
    csv,
    charset: z
      .string(charsetExpected)
      .check(z.refine((label) => tokenPattern.test(label) && encodingName(label) !== undefined, charsetExpected)),
    resolveLinks: flag,
    cookies: z.record(
      z.string().check(z.regex(tokenPattern)),
      z.optional(text),
      'expected an object of cookie names and text values',
    ),
    cookieJar: withMethods<Given<'cookieJar'>>(['getCookieString', 'setCookie'], 'expected a tough-cookie CookieJar'),
    throwHttpErrors: flag,
    errorDetail: flag,
    maxRedirects: wholeNumber(0),
    maxResponseBytes: wholeNumber(0),
    classify: callback<Given<'classify'>>(),
    idempotent: z.union(
      [z.boolean(), callback<Exclude<Given<'idempotent'>, boolean>>()],
      'expected true, false or a function',
    ),
    idempotencyHeader: text.check(z.regex(tokenPattern, 'expected a header name'), z.toLowerCase()),
    scope: callback<Given<'scope'>>(),
    provider: providerSection,
    beforeAttempt: callback<Given<'beforeAttempt'>>(),
    onEvent: callback<Given<'onEvent'>>(),
  }),
};

/** An object of someone else's making, known by its methods. */
function withMethods<Value>(methods: string[], expected: string): z.ZodMiniType<Value> {
  const hasMethods = (value: unknown): boolean =>
    methods.every((name) => typeof (Object(value) as Record<string, unknown>)[name] === 'function');
  return z.custom<Value>(hasMethods, expected);
}

const cacheStore = withMethods<CacheStore>(
  ['get', 'set', 'delete'],
  'expected a Keyv store, or an object with get, set and delete',
);

const clientsOnly = {
  ...protectionFields,
  ...optional({
    store: withMethods<Given<'store'>>(['link'], 'expected a store, such as redisStore(redis) from got-through/redis'),
    cache: orOff({
      ttl: duration,
      staleIfError: z.optional(z.union([z.boolean(), duration], 'expected a duration, true or false')),
      store: z.optional(cacheStore),
    }),
    failover: z.array(httpUrl, 'expected an array of http or https URLs'),
    lookup: callback<Given<'lookup'>>(),
    transport: withMethods<Given<'transport'>>(
      ['createPool'],
      'expected a transport, such as undiciTransport() from got-through/undici',
    ),
    telemetry: withMethods<Given<'telemetry'>>(
      ['startCall'],
      'expected what openTelemetry() from got-through/otel gives, spread into the options',
    ),
  }),
};

const optionsExpected = 'expected an object of options';
const clientSchema = z.strictObject({ ...sharedFields, ...clientsOnly }, optionsExpected);
const callSchema = z.strictObject({ ...sharedFields, ...callsOnly }, optionsExpected);

const toExpected = 'expected the path of a file or of an existing folder';
const modeExpected = 'expected permission bits, such as 0o600';
const mediaType = text.check(
  z.regex(/^(?:\*\/\*|[\w.+-]+\/(?:\*|[\w.+-]+))$/, "expected a media type, such as 'image/*'"),
  z.toLowerCase(),
);
const downloadSchema = lazily(() =>
  z.strictObject(
    {
      ...callSchema.shape,
      to: z.union(
        [
          z.string().check(z.regex(/^[^\0]+$/, toExpected)),
          z.instanceof(URL).check(z.refine((url) => url.protocol === 'file:', toExpected)),
        ],
        toExpected,
      ),
      onConflict: z.optional(
        z.enum(['error', 'skip', 'overwrite', 'unique'], "expected 'error', 'skip', 'overwrite' or 'unique'"),
      ),
      accept: z.optional(
        z
          .array(mediaType, 'expected an array of media types')
          .check(z.minLength(1, 'expected at least one media type')),
      ),
      mode: z.optional(z.int(modeExpected).check(z.gte(0, modeExpected), z.lte(0o7777, modeExpected))),
      onProgress: z.optional(callback<NonNullable<SaveOptions['onProgress']>>()),
    },
    `${optionsExpected}, with at least { to }`,
  ),
);

export type CheckedShared = z.output<z.ZodMiniObject<typeof sharedFields>>;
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
