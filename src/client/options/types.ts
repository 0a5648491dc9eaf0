import type { LookupFunction } from 'node:net';
import type { ClientEvent } from '../../policy/events.js';
import type { Store } from '../../policy/fleet/store.js';
import type { CallPolicyOptions, ProtectionOptions } from '../../policy/options/types.js';
import type {
  AttemptRecord,
  CacheStatus,
  CallRequest,
  Duration,
  Reply,
  SchemaIssue,
  Verdict,
} from '../../policy/vocabulary.js';
import type { CsvOptions } from '../decode/csv/options.js';
import type { Telemetry } from '../observe/telemetry.js';
import type { Transport } from '../transport/transport.js';
import type { AttemptRequest, ProviderOptions } from './provider.js';
import type { NetworkOptions } from './network.js';

type Scalar = string | number | boolean | bigint;

/**
 * URLSearchParams, or an object of text, numbers, booleans and dates. Arrays repeat the key; `undefined` and `null`
 * leave it out. A form may nest, as in `metadata[a]=b`. The values are checked at run time, since a record type would
 * refuse every `interface`.
 */
export type Fields = object;

export type BodySource =
  string | Uint8Array | ArrayBuffer | Blob | FormData | URLSearchParams | AsyncIterable<Uint8Array | string>;

/** A zod schema, or any other [Standard Schema](https://standardschema.dev). */
export interface Schema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** A verdict, with what else the provider's reply says. */
export interface Classification {
  /** Left out, the status decides. */
  verdict?: Verdict | undefined;
  /** Goes into the error's message, so it must hold no secret. */
  reason?: string | undefined;
  /** The wait that the reply asks for in a way of its own. It is kept as Retry-After is; the longer one counts. */
  retryAfter?: Duration | undefined;
  /** The provider's word on whether a retry is worth making. It never makes an unsafe request safe. */
  retry?: boolean | undefined;
  /** `false` if the reply tells of a quota that is not its scope's. Only this call then waits. */
  pause?: boolean | undefined;
}

export type Auth =
  | { username: string; password: string }
  /** A function is asked before each attempt, and once with `refresh: true` after a 401. */
  | { bearer: string | ((context: { refresh: boolean }) => string | PromiseLike<string>) };

export interface CookieJar {
  getCookieString(url: string): string | PromiseLike<string>;
  setCookie(cookie: string, url: string, options: { ignoreError: boolean }): unknown;
}

/** A Keyv instance fits, and so does a Map. Values are plain JSON; `ttl` is milliseconds. */
export interface CacheStore {
  get(key: string): unknown;
  set(key: string, value: unknown, ttl?: number): unknown;
  delete(key: string): unknown;
}

export interface CacheOptions {
  /** How long a reply is served with no request. */
  ttl: Duration;
  /** How long after that it is still served if the server is down. Default `true`: for as long as it is stored. */
  staleIfError?: Duration | boolean | undefined;
  /** Default: memory, up to 1,000 replies or 48 MB. */
  store?: CacheStore | undefined;
}

/** What both a client and a call can set. */
export interface SharedOptions extends CallPolicyOptions, NetworkOptions {
  /** Paths are joined to its path, and a URL on another origin is refused. A redirect may still lead to one. */
  baseUrl?: string | URL | undefined;
  /** Fills `{name}` in the path. No value can leave its segment. */
  params?: object | undefined;
  query?: Fields | undefined;
  /** Names ignore case. Arrays repeat the header; `undefined` removes one that the client set. */
  headers?: Readonly<Record<string, Scalar | readonly Scalar[] | undefined>> | Headers | undefined;
  auth?: Auth | undefined;
  /** Sent to the origin that was called. `undefined` removes one that the client set. */
  cookies?: Readonly<Record<string, string | undefined>> | undefined;
  /** A tough-cookie jar, which is read and filled on every request and redirect. */
  cookieJar?: CookieJar | undefined;
  /** A client's signal and a call's both apply. */
  signal?: AbortSignal | undefined;
  /** Default `'auto'`: JSON, text or bytes, by Content-Type. */
  responseType?: 'auto' | 'json' | 'text' | 'bytes' | 'csv' | undefined;
  /** Parses JSON replies in place of `JSON.parse`, as for big integers. */
  parseJson?: ((text: string) => unknown) | undefined;
  /** How to read `responseType: 'csv'`. */
  csv?: CsvOptions | undefined;
  /** Encodes a query, form or text body in this encoding, such as `'shift_jis'`, and overrides a reply's label. */
  charset?: string | undefined;
  /** Makes the links in an HTML reply absolute. */
  resolveLinks?: boolean | undefined;
  /** Checks and types a successful body. */
  schema?: Schema | undefined;
  /** `false` resolves with the last reply, after the same retries. Default `true`. */
  throwHttpErrors?: boolean | undefined;
  /** Puts the server's own reason in an `HttpError`'s message, with the request's secrets taken out. It may quote users' data. */
  errorDetail?: boolean | undefined;
  /** 0 hands back the 3xx. Default 10. */
  maxRedirects?: number | undefined;
  /** Counted after decompression. Default 100 MB. */
  maxResponseBytes?: number | undefined;
  /**
   * What this provider's replies mean; `undefined` keeps the default verdict. It sees every reply, 2xx too.
   *
   * @example
   * classify: ({ status }) => (status === 420 ? 'throttled' : undefined)
   */
  classify?: ((response: Reply) => Verdict | Classification | undefined) | undefined;
  /**
   * Whether repeating this request is safe. By default the method and the idempotency key decide, as they do when a
   * function answers `undefined`.
   *
   * @example
   * idempotent: ({ url }) => url.endsWith('/search') || undefined
   */
  idempotent?: boolean | ((request: CallRequest) => boolean | undefined) | undefined;
  /** Makes a write safe to retry, on a server that honours the key. `true` makes one UUID per call. */
  idempotencyKey?: string | boolean | undefined;
  /** Default `'Idempotency-Key'`. */
  idempotencyHeader?: string | undefined;
  /** Which calls share a breaker, budget, pause and limits. Default: the origin. The name shows in events. */
  scope?: ((request: CallRequest) => string) | undefined;
  /** For adapters: the provider's other hosts, its timeouts, which POSTs are reads, which paths are secret, and its signature. */
  provider?: ProviderOptions | undefined;
  /** May set headers before each attempt, such as a signature. */
  beforeAttempt?: ((request: AttemptRequest) => unknown) | undefined;
  /** A listener that throws never changes a call. */
  onEvent?: ((event: ClientEvent) => unknown) | undefined;
}

export interface ClientOptions extends SharedOptions, ProtectionOptions {
  /** Text is for one call only: on a client it would make different calls look like repeats. */
  idempotencyKey?: boolean | undefined;
  /** Shares pauses, the rate limit and open breakers with other processes. See `got-through/redis`. */
  store?: Store | undefined;
  /** Stores the replies to GETs. */
  cache?: CacheOptions | false | undefined;
  /**
   * Further base URLs for the same API, in order of preference, for when `baseUrl` fails. They get the same credentials.
   *
   * @example
   * createClient({ baseUrl: 'https://eu.example.com/v1', failover: ['https://us.example.com/v1'] });
   */
  failover?: ReadonlyArray<string | URL> | undefined;
  /** Resolves host names, as in `net.connect`. Default: `dns.lookup`. */
  lookup?: LookupFunction | undefined;
  /** What moves the bytes. Default: got. See `got-through/undici`. */
  transport?: Transport | undefined;
  /** See `got-through/otel`. */
  telemetry?: Telemetry | undefined;
}

export interface CallOptions extends SharedOptions {
  json?: unknown;
  form?: Fields | undefined;
  /** A stream is sent once. For retries, give a function that makes a new one each time. */
  body?: BodySource | (() => BodySource | PromiseLike<BodySource>) | undefined;
}

export interface RequestOptions extends CallOptions {
  /** Default `'GET'`. */
  method?: string | undefined;
}

/** What a call resolves to. */
export interface CallResponse<Body = unknown> extends Reply<Body> {
  attempts: readonly AttemptRecord[];
  /** Set when the client has a cache and the call could use it. */
  cache?: CacheStatus;
}

export type StreamOptions = Omit<RequestOptions, 'schema' | 'responseType' | 'csv' | 'resolveLinks'>;

export interface SaveOptions {
  /** A file, or an existing folder; the name then comes from Content-Disposition or the URL. */
  to: string | URL;
  /** What to do if the file exists. Default `'error'`. */
  onConflict?: 'error' | 'skip' | 'overwrite' | 'unique' | undefined;
  /** The media types to save, such as `['image/*']`. Any other fails the call. */
  accept?: readonly string[] | undefined;
  /** The file's permissions, such as `0o600`. */
  mode?: number | undefined;
  /** `bytes` goes back to 0 if the download must start again. */
  onProgress?: ((progress: { bytes: number; total: number | undefined }) => unknown) | undefined;
}

export interface DownloadOptions extends Omit<StreamOptions, 'throwHttpErrors'>, SaveOptions {}

export interface DownloadResult {
  /** Absolute. */
  path: string;
  /** The size of the file at `path`. */
  bytes: number;
  contentType: string | undefined;
  /** `false` if the download was skipped. */
  saved: boolean;
  /** A file of the wanted name was there already. */
  existed: boolean;
  attempts: readonly AttemptRecord[];
}
