import { randomUUID } from 'node:crypto';
import { Call, type Attempt } from '../../policy/call/call.js';
import type { Fault } from '../../policy/call/outcome.js';
import { isIdempotentMethod } from '../../policy/call/verdict.js';
import { invalidOption } from '../../policy/errors/classes.js';
import type { Clock } from '../../policy/time/clock.js';
import type { CallRequest, RequestSummary, ResponseHeaders } from '../../policy/vocabulary.js';
import type { Grant } from '../auth/token-source.js';
import { acceptedEncodings } from '../decode/content-coding.js';
import { isJson, mediaTypeOf } from '../decode/media-type.js';
import type { CallTelemetry } from '../observe/telemetry.js';
import { mergeVarying, type Settings, type Varying } from '../options/defaults.js';
import type { CacheStatus, RequestOptions } from '../options/types.js';
import { buildBody, isStreamed, type Body, type BodyMaker } from '../request/body.js';
import type { Charset } from '../request/charset.js';
import { addCookies, copyHeaders, encodeCookies, tokenPattern, type HeaderMap } from '../request/headers.js';
import { buildTarget, type Target } from '../request/url.js';
import type { Transfer } from '../transfer/transfer.js';

/** What the user passed, not yet checked. */
interface Given {
  readonly url: unknown;
  readonly method: unknown;
  readonly options: RequestOptions;
  readonly charset: Charset;
}

/** A reply's body before it was decoded, and the headers of the request that fetched it. */
export interface Original {
  readonly bytes: Buffer;
  readonly headers: HeaderMap;
  /** Set if the body broke off. */
  readonly fault: Fault | undefined;
}

/** A call that is an HTTP request. Building one checks its options, and throws an `OptionsError` if need be. */
export class HttpCall extends Call {
  readonly settings: Settings;
  readonly varying: Varying;
  readonly method: string;
  readonly target: Target;
  /** Shared by all attempts. */
  readonly headers: HeaderMap;
  readonly body: Body | BodyMaker | undefined;
  /** The token of the latest attempt, if `auth.bearer` is a function. */
  grant: Grant | undefined;
  /** A 401 brought that token, and every later attempt uses it. */
  grantIsFresh = false;
  /** Set if the reply is streamed. */
  transfer: Transfer | undefined;
  /** Set by those who need them, and filled by the replies' headers. */
  originals: Map<ResponseHeaders, Original> | undefined;
  /** The headers with which the cache asks whether its entry is still good. */
  conditions: HeaderMap | undefined;
  cacheStatus: CacheStatus | undefined;
  telemetry: CallTelemetry | undefined;
  #summary: RequestSummary | undefined;
  #ownEncodings = false;

  constructor(clock: Clock, settings: Settings, inherited: Varying, { url, method, options, charset }: Given) {
    const varying = mergeVarying(inherited, options);
    super(clock, settings.policy, varying.signals);
    this.settings = settings;
    this.varying = varying;
    this.method = readMethod(method);
    this.target = buildTarget(url, settings.baseUrl, varying, charset.escape);
    if (options.params && !this.target.template?.includes('{') && Object.keys(options.params).length > 0) {
      throw invalidOption('params', 'fills {name} in the path, and this path has none; for a query string, use query');
    }
    this.scope = this.target.origin;
    this.headers = this.#buildHeaders(
      varying.headers === inherited.headers ? copyHeaders(varying.headers) : varying.headers,
    );
    this.safe = this.isSafeWith(this.headers);
    if (this.method === 'HEAD' && (options.json ?? options.form ?? options.body) !== undefined) {
      throw invalidOption('body', 'a HEAD request cannot have one');
    }
    this.body = buildBody(options, charset);
    if (this.body === undefined) {
      if (this.headers['content-length'] !== undefined) delete this.headers['content-length'];
    } else if (typeof this.body === 'object') {
      describeBody(this.headers, this.body);
      if (isStreamed(this.body.content) && this.body.content.oneShot) this.hedgeable = false;
    }
  }

  override get request(): CallRequest {
    return { method: this.method, url: this.target.url.href, headers: { ...this.headers } };
  }

  override get summary(): RequestSummary {
    return (this.#summary ??= { method: this.method, url: this.target.origin + this.target.url.pathname });
  }

  /** Asks for the reply uncompressed, unless the caller chose otherwise, since only then can it be resumed. */
  preferIdentity(): void {
    if (!this.#ownEncodings) this.headers['accept-encoding'] = 'identity';
  }

  /** Whether a request with this method and these headers may be repeated. */
  isSafeWith(headers: Readonly<HeaderMap>, method = this.method): boolean {
    const { idempotent, idempotencyHeader } = this.settings;
    return idempotent ?? (isIdempotentMethod(method) || String(headers[idempotencyHeader] ?? '').trim() !== '');
  }

  #buildHeaders(headers: HeaderMap): HeaderMap {
    const { auth, cookies, idempotencyHeader, responseType } = this.settings;
    const { idempotencyKey } = this.varying;
    const authorization = this.varying.anonymous ? undefined : (auth ?? this.target.authorization);
    if (typeof authorization === 'string') headers.authorization ??= authorization;
    if (typeof idempotencyKey === 'string') headers[idempotencyHeader] = idempotencyKey;
    else if (idempotencyKey) headers[idempotencyHeader] ||= randomUUID();
    if (responseType === 'json') headers.accept ??= 'application/json';
    const cookie = cookies && encodeCookies(cookies);
    if (cookie) headers.cookie = addCookies(headers.cookie, cookie);
    this.#ownEncodings = headers['accept-encoding'] !== undefined;
    headers['accept-encoding'] ??= acceptedEncodings;
    return headers;
  }
}

export type HttpAttempt = Attempt<HttpCall>;

/** Sets the headers that describe `body`. A length that we know replaces the caller's. */
export function describeBody(headers: HeaderMap, { content, type }: Body): void {
  const length = isStreamed(content) ? content.length : Buffer.byteLength(content);
  if (length !== undefined) headers['content-length'] = String(length);
  if (type === undefined) return;
  if (headers['content-type'] === undefined) return void (headers['content-type'] = type);
  // A client's default of JSON would make any form unreadable, and so would a multipart type without our boundary.
  const given = String(headers['content-type']);
  const boundary = /; boundary=.*/.exec(type)?.[0];
  if (boundary && given.startsWith('multipart/')) headers['content-type'] = mediaTypeOf(given) + boundary;
  else if (boundary || (type.includes('urlencoded') && isJson(mediaTypeOf(given)))) headers['content-type'] = type;
}

function readMethod(method: unknown): string {
  if (method === 'GET' || method === 'POST') return method;
  const name = typeof method === 'string' && tokenPattern.test(method) ? method.toUpperCase() : undefined;
  if (name === undefined || name === 'CONNECT') throw invalidOption('method', "expected an HTTP method, such as 'GET'");
  return name;
}
