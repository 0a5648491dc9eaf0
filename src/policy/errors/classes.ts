import { identify } from './identity.js';
import type { AttemptRecord, Effect, Reply, RequestSummary, SchemaIssue, StopReason } from '../vocabulary.js';
import { requestIdOf } from './request-id.js';

/** What an error says about its call. Any `CallError` fits, so an adapter can restate one as its own class. */
export interface ErrorDetails {
  readonly code: string;
  readonly effect: Effect;
  readonly stopReason: StopReason;
  readonly attempts: readonly AttemptRecord[];
  readonly request?: RequestSummary | undefined;
  readonly requestId?: string | undefined;
  readonly retryAfter?: number | undefined;
  readonly response?: Reply | undefined;
  readonly cause?: unknown;
}

/** Sets a property that code can read but that loggers, which walk enumerable properties, pass over. */
function conceal(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable: false, writable: true, configurable: true });
}

/** @internal A registered symbol, so that another copy of this library can read the field. */
export const repeatable = Symbol.for('got-through.repeatable');

/** The base of every error of this library. It holds no secret, so it can be logged whole. */
export class CallError extends Error {
  override name = 'CallError';
  readonly code: string;
  /** Whether the server acted, over all attempts and redirects. */
  readonly effect: Effect;
  readonly stopReason: StopReason;
  readonly attempts: readonly AttemptRecord[];
  /** Absent when no request was built: bad options, or work given to `retry()`. */
  readonly request: RequestSummary | undefined;
  /** The provider's id for the last request, if a usual header of its reply gave one. */
  declare readonly requestId?: string;
  /** Milliseconds to wait before trying again, where known. */
  declare readonly retryAfter?: number;
  /** The last attempt's reply, if it had one. Not enumerable, since it can hold secrets. */
  declare readonly response?: Reply;
  /** @internal Set by `toError`, and read by `isRepeatable`. Not enumerable. */
  declare readonly [repeatable]?: boolean;

  constructor(message: string, details: ErrorDetails) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = details.code;
    this.effect = details.effect;
    this.stopReason = details.stopReason;
    this.attempts = details.attempts;
    this.request = details.request;
    const requestId = details.requestId ?? (details.response && requestIdOf(details.response));
    // A subclass may have a getter of that name.
    if (requestId !== undefined && !('requestId' in this)) this.requestId = requestId;
    if (details.retryAfter !== undefined) this.retryAfter = details.retryAfter;
    if (details.response) conceal(this, 'response', details.response);
  }

  /** Adds the message, which `JSON.stringify` leaves out of a plain error. */
  toJSON(): Record<string, unknown> {
    return { ...(this as object), message: this.message };
  }
}
identify(CallError, 'CallError');

/** The server answered, and the reply was not a success. */
export class HttpError extends CallError {
  override name = 'HttpError';
  readonly status: number;
  declare readonly response: Reply;

  constructor(message: string, details: ErrorDetails & { readonly response: Reply }) {
    super(message, details);
    this.status = details.response.status;
  }
}
identify(HttpError, 'HttpError');

/** The connection failed. `code` is the system's, such as `ECONNREFUSED`. */
export class NetworkError extends CallError {
  override name = 'NetworkError';
}
identify(NetworkError, 'NetworkError');

/** The last attempt, or the whole call, ran out of time. */
export class TimeoutError extends CallError {
  override name = 'TimeoutError';
}
identify(TimeoutError, 'TimeoutError');

/** The call's signal was aborted. `cause` is the signal's reason. */
export class AbortError extends CallError {
  override name = 'AbortError';
}
identify(AbortError, 'AbortError');

/** The scope's breaker is open, so nothing was sent. */
export class CircuitOpenError extends CallError {
  override name = 'CircuitOpenError';
}
identify(CircuitOpenError, 'CircuitOpenError');

/** A pause, a rate limit or a full queue refused the call here, so nothing was sent. */
export class ThrottledError extends CallError {
  override name = 'ThrottledError';
}
identify(ThrottledError, 'ThrottledError');

/** A reply arrived but cannot be used: unparsable, too large, failing the schema, or a bad redirect. */
export class ResponseError extends CallError {
  override name = 'ResponseError';
  /** What the schema found. Not enumerable, since an issue can quote the body. */
  declare readonly issues?: readonly SchemaIssue[];

  constructor(message: string, details: ErrorDetails & { readonly issues?: readonly SchemaIssue[] | undefined }) {
    super(message, details);
    if (details.issues) conceal(this, 'issues', details.issues);
  }
}
identify(ResponseError, 'ResponseError');

/** An option is unknown or invalid. Nothing was sent. */
export class OptionsError extends CallError {
  override name = 'OptionsError';
  /** Each fault: the option's path, such as `retry.attempts`, and what was expected there. */
  readonly issues: ReadonlyArray<{ readonly path: string; readonly message: string }>;

  constructor(issues: OptionsError['issues']) {
    const faults = issues.map(({ path, message }) => (path === '' ? message : `${path}: ${message}`));
    super(`Invalid ${issues.length === 1 ? 'option' : 'options'}. ${faults.join('. ')}.`, {
      code: 'INVALID_OPTIONS',
      effect: 'none',
      stopReason: 'not-retryable',
      attempts: [],
    });
    this.issues = issues;
  }
}
identify(OptionsError, 'OptionsError');

export function invalidOption(path: string, message: string): OptionsError {
  return new OptionsError([{ path, message }]);
}
