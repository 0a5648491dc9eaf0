import { invalidOption } from '../../policy/errors/classes.js';
import {
  defaultCallPolicy,
  mergeCallPolicy,
  overlay,
  withUsualTimeout,
  type CallPolicy,
} from '../../policy/options/defaults.js';
import { isSignal } from '../../policy/options/valid-values.js';
import { TokenSource } from '../auth/token-source.js';
import { isRecord, mergeFields, type FieldList, type FieldStyle } from '../request/fields.js';
import { basicAuthorization, mergeHeaders, type HeaderMap } from '../request/headers.js';
import { holdErrors } from '../request/sources/stream.js';
import { mergeSpellings, type Spellings } from '../request/spelling.js';
import { mergeParams, parseBaseUrl, type BaseUrl } from '../request/url.js';
import type { NetworkSettings } from '../transport/connections.js';
import { withFailover } from './failover.js';
import { mergeProvider } from './provider.js';
import { mergeNetwork, type NetworkOptions } from './network.js';
import type { Schema, SharedOptions } from './types.js';
import { checkCallOptions, perCallNames, type CheckedClient, type CheckedShared } from './valid-values.js';

type Plain = Omit<
  CheckedShared,
  keyof Varying | 'signal' | 'timeout' | 'retry' | 'hedge' | 'patient' | 'baseUrl' | 'auth' | keyof NetworkOptions
>;

/** Options after checking and merging, but for those that vary from call to call. */
export interface Settings extends Plain, NetworkSettings {
  readonly policy: CallPolicy;
  readonly baseUrl: BaseUrl | undefined;
  /** The Authorization header, or where its token comes from. */
  readonly auth: string | TokenSource | undefined;
  readonly maxRedirects: number;
  readonly idempotencyHeader: string;
  /** The call comes from `client.fetch`, which does as the global does where other calls differ from that. */
  readonly isFetch?: boolean;
}

/** The options that vary from call to call, checked and merged. */
export interface Varying {
  readonly params: Readonly<Record<string, unknown>> | undefined;
  readonly query: FieldList | undefined;
  readonly headers: HeaderMap;
  readonly spellings: Spellings;
  /** `headers: { authorization: undefined }` has turned off an earlier layer's `auth`. */
  readonly anonymous: boolean;
  readonly signals: readonly AbortSignal[];
  readonly schema: Schema | undefined;
  readonly idempotencyKey: string | boolean;
}

export const defaultSettings: Settings = {
  policy: defaultCallPolicy,
  baseUrl: undefined,
  auth: undefined,
  maxRedirects: 10,
  idempotencyHeader: 'idempotency-key',
};

export const defaultVarying: Varying = {
  params: undefined,
  query: undefined,
  headers: { 'user-agent': 'got-through' },
  spellings: undefined,
  anonymous: false,
  signals: [],
  schema: undefined,
  idempotencyKey: false,
};

export function mergeSettings(base: Settings, given: CheckedShared & Pick<CheckedClient, 'failover'>): Settings {
  const { timeout, retry, hedge, patient, baseUrl, failover, auth, csv, cookies, provider, ...rest } = given;
  const plain = Object.fromEntries(Object.entries(rest).filter(([name]) => !perCallNames.has(name))) as Plain;
  const first = baseUrl === undefined ? base.baseUrl : parseBaseUrl(baseUrl);
  return overlay(base, {
    ...plain,
    ...mergeNetwork(base, given),
    policy: mergeCallPolicy(withUsualTimeout(base.policy, provider?.timeout), { timeout, retry, hedge, patient }),
    provider: mergeProvider(base.provider, provider),
    baseUrl: failover ? withFailover(first, failover) : first,
    auth: auth && readAuth(auth),
    csv: csv && overlay(base.csv ?? {}, csv),
    cookies: cookies && { ...base.cookies, ...cookies },
  });
}

/** The client's own settings, with no parse and no copy, unless the call overrides one of them. */
export function settingsForCall(base: Settings, options: unknown): Settings {
  if (typeof options === 'object' && options !== null && !Array.isArray(options)) {
    // Before anything can refuse the call.
    holdErrors((options as { body?: unknown }).body);
    let overrides = false;
    for (const name in options) overrides ||= !perCallNames.has(name);
    if (!overrides) return base;
  }
  const checked = checkCallOptions(options);
  const settings = mergeSettings(base, checked);
  if (checked.csv && settings.responseType !== 'csv')
    throw invalidOption('csv', "has no effect without responseType: 'csv'");
  return settings;
}

/** Whether a callback may change each attempt's headers. */
export function hasHeaderHook({ beforeAttempt, provider }: Settings): boolean {
  return (beforeAttempt ?? provider?.sign) !== undefined;
}

/** A stream or download decodes nothing, and takes as long as it needs unless the user set a total. */
export function forStreaming(settings: Settings, options: object): Settings {
  for (const name of ['schema', 'responseType', 'csv', 'resolveLinks']) {
    if ((options as Record<string, unknown>)[name] !== undefined)
      throw invalidOption(name, 'does not apply to a stream or download, which gives bytes');
  }
  const { policy } = settings;
  const timeout = policy.timeout.totalIsSet ? policy.timeout : { ...policy.timeout, total: Infinity };
  return { ...settings, responseType: 'auto', policy: { ...policy, timeout } };
}

export function mergeVarying(
  base: Varying,
  given: { [Name in keyof SharedOptions]?: unknown },
  style?: FieldStyle,
): Varying {
  const { params, query, headers, signal, schema, idempotencyKey, auth } = given;
  // Of `auth` and an Authorization header, the later layer wins.
  const inherited = auth === undefined ? base.headers : mergeHeaders(base.headers, { authorization: undefined });
  if (signal !== undefined && !isSignal(signal)) throw invalidOption('signal', 'expected an AbortSignal');
  if (schema !== undefined && !isSchema(schema)) {
    throw invalidOption('schema', 'expected a zod schema or another Standard Schema');
  }
  if (idempotencyKey !== undefined && !isKey(idempotencyKey)) {
    throw invalidOption('idempotencyKey', 'expected true, or printable ASCII text that is not empty');
  }
  return {
    params: params === undefined ? base.params : mergeParams(base.params, params),
    query: query === undefined ? base.query : mergeFields('query', base.query, query, style),
    headers: headers === undefined ? inherited : mergeHeaders(inherited, headers),
    spellings: headers === undefined ? base.spellings : mergeSpellings(base.spellings, headers),
    anonymous: auth === undefined && (base.anonymous || removesAuthorization(headers)),
    signals: signal ? [...base.signals, signal] : base.signals,
    schema: schema ?? base.schema,
    idempotencyKey: idempotencyKey ?? base.idempotencyKey,
  };
}

function removesAuthorization(headers: unknown): boolean {
  if (!isRecord(headers)) return false;
  for (const name in headers) if (headers[name] === undefined && name.toLowerCase() === 'authorization') return true;
  return false;
}

function isSchema(value: unknown): value is Schema {
  return typeof (value as Partial<Schema> | null)?.['~standard']?.validate === 'function';
}

function isKey(value: unknown): value is string | boolean {
  return typeof value === 'boolean' || (typeof value === 'string' && /^[ -~]+$/.test(value) && value.trim() !== '');
}

function readAuth({ bearer, username = '', password = '' }: NonNullable<CheckedShared['auth']>): string | TokenSource {
  if (typeof bearer === 'function') return TokenSource.of(bearer);
  if (bearer === undefined) return basicAuthorization(username, password);
  const authorization = TokenSource.header(bearer);
  if (authorization === undefined) throw invalidOption('auth.bearer', 'expected printable ASCII text');
  return authorization;
}
