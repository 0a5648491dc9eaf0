/**
 * What one attempt came to.
 *
 * - `success`: the server did what was asked.
 * - `rejected`: it refused, and would refuse again.
 * - `throttled`: it asked for less traffic, and did nothing.
 * - `unavailable`: it did nothing, and may be back soon.
 * - `uncertain`: it failed, and may have acted first.
 */
export type Verdict = 'success' | 'rejected' | 'throttled' | 'unavailable' | 'uncertain';

/** Whether the server acted: certainly not, perhaps, or certainly. */
export type Effect = 'none' | 'unknown' | 'applied';

/** Why no further attempt was made. */
export type StopReason =
  | 'not-retryable'
  | 'unsafe'
  | 'not-replayable'
  | 'attempts'
  | 'deadline'
  | 'retry-after'
  | 'budget'
  | 'circuit-open'
  | 'throttled'
  | 'policy'
  | 'aborted';

export type CacheStatus = 'hit' | 'revalidated' | 'stale' | 'miss';

export type BreakerState = 'closed' | 'open' | 'half-open';

/** Milliseconds, or text with a unit: `'500ms'`, `'2s'`, `'5m'`, `'1h'`, `'1d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

/** Where an attempt's time went, in milliseconds. A phase shows once it has ended. Those of redirects are added up. */
export interface Timings {
  /** Waiting for a pause or a limit, which `duration` does not count, and then for a free connection. */
  queued: number;
  /** Resolving the name, for a new connection. */
  dns?: number;
  /** Making a new connection. Through a proxy, that is all up to the open tunnel. */
  connect?: number;
  /** Its TLS handshake. */
  tls?: number;
  /** From when the request began to leave until the reply's headers came. */
  firstByte?: number;
  /** From then until the end of the body. */
  download?: number;
}

/** One attempt in a call's history. Times are milliseconds. */
export interface AttemptRecord {
  /** Absent if the attempt was cancelled before it could be judged. */
  verdict?: Verdict;
  /** The HTTP status, if one arrived. */
  status?: number;
  /** The error code, if something other than the status failed the attempt. */
  code?: string;
  duration: number;
  /** The wait that followed this attempt; 0 if no retry did. */
  wait: number;
  /** Absent for work given to `retry()`. */
  timings?: Timings;
}

/** A request as errors and events show it: the URL has no credentials and no query. */
export interface RequestSummary {
  readonly method: string;
  readonly url: string;
}

/** A request as callbacks see it. It can hold secrets: do not log it whole. */
export interface CallRequest {
  readonly method: string;
  readonly url: string;
  /** Names are lower case. */
  readonly headers: Readonly<Record<string, string | string[]>>;
  /** What will be sent, unless the body is streamed or made by a function. */
  readonly body?: string | Uint8Array | undefined;
  /** The text entries of a body that is FormData. Of a name that is repeated, the last. */
  readonly fields?: Readonly<Record<string, string>> | undefined;
}

/** Names are lower case. Repeated lines are joined with commas, but for `set-cookie`, which is a list. */
export type ResponseHeaders = Record<string, string | undefined> & { 'set-cookie'?: string[] };

/** A server's reply, with its body decoded. */
export interface Reply<Body = unknown> {
  status: number;
  headers: ResponseHeaders;
  /** Where the reply came from, after redirects. */
  url: string;
  body: Body;
}

/** One thing that a schema found wrong with a body. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}
