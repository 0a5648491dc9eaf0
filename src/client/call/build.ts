import { randomUUID } from 'node:crypto';
import { isIdempotentMethod } from '../../policy/outcome/verdict.js';
import { invalidOption } from '../../policy/errors/classes.js';
import { acceptedEncodings } from '../decode/content-coding.js';
import { isJson, mediaTypeOf } from '../decode/media-type.js';
import { mergeVarying, type Settings, type Varying } from '../options/defaults.js';
import type { RequestOptions } from '../options/types.js';
import { isStreamed, takeBody, type TakenBody } from '../request/body.js';
import type { Charset } from '../request/charset.js';
import type { FieldStyle } from '../request/fields.js';
import { addCookies, copyHeaders, encodeCookies, tokenPattern, type HeaderMap } from '../request/headers.js';
import type { Body, BodyMaker } from '../request/sources/content.js';
import { buildTarget, takeUrl, type Target } from '../request/url.js';
import { warnOfUnusedParams } from './unused-params.js';

/** What the user passed, not yet checked. */
export interface Given {
  readonly url: unknown;
  readonly method: unknown;
  readonly options: RequestOptions;
  /** The reply is streamed to the caller, or to a file. */
  readonly streamed?: boolean;
  /** Headers to send unless the caller chose otherwise. */
  readonly defaultHeaders?: Readonly<HeaderMap>;
  /** `options.body` is a function only because its bytes take a moment to get. They are the same each time. */
  readonly bodyIsFixed?: boolean;
}

/** A request as the caller described it. Each attempt starts from this. */
export interface BuiltRequest {
  readonly varying: Varying;
  readonly method: string;
  readonly target: Target;
  readonly headers: Readonly<HeaderMap>;
  readonly body: Body | BodyMaker | undefined;
}

/** A copy of all that a call was given, so that the caller can no longer change it. Its text is not yet encoded. */
export interface TakenRequest {
  readonly varying: Varying;
  readonly method: string;
  readonly url: string;
  /** The call's own, if it has any. */
  readonly params: object | undefined;
  readonly headers: HeaderMap;
  readonly body: TakenBody | undefined;
}

/** The only reader of a call's options. It runs before the call first yields, and may throw an `OptionsError`. */
export function takeRequest(
  inherited: Varying,
  { url, method: verb, options, defaultHeaders }: Given,
  style: FieldStyle | undefined,
): TakenRequest {
  const varying = mergeVarying(inherited, options, style);
  const method = readMethod(verb);
  const headers = varying.headers === inherited.headers ? copyHeaders(varying.headers) : varying.headers;
  for (const name in defaultHeaders) headers[name] ??= defaultHeaders[name] as string;
  if (method === 'HEAD' && (options.json ?? options.form ?? options.body) !== undefined) {
    throw invalidOption('body', 'a HEAD request cannot have one');
  }
  const params = options.params && Object.keys(options.params).length > 0 ? { ...options.params } : undefined;
  return { varying, method, url: takeUrl(url), params, headers, body: takeBody(options, style) };
}

/** Encodes what was taken, and may throw an `OptionsError`. */
export function buildRequest(settings: Settings, taken: TakenRequest, charset: Charset): BuiltRequest {
  const { varying, method, headers } = taken;
  const target = buildTarget(taken.url, settings.baseUrl, varying, charset.escape);
  if (taken.params && !target.template?.includes('{')) {
    throw invalidOption('params', 'fills {name} in the path, and this path has none; for a query string, use query');
  }
  if (taken.params) warnOfUnusedParams(taken.params, target.template ?? '');
  addOptionHeaders(headers, settings, varying, target);
  const body = taken.body?.(charset);
  if (typeof body === 'object') describeBody(headers, body);
  else if (body === undefined && headers['content-length'] !== undefined) delete headers['content-length'];
  return { varying, method, target, headers, body };
}

function addOptionHeaders(headers: HeaderMap, settings: Settings, varying: Varying, target: Target): void {
  const { auth, cookies, idempotencyHeader, responseType } = settings;
  const { idempotencyKey } = varying;
  const authorization = varying.anonymous ? undefined : (auth ?? target.authorization);
  if (typeof authorization === 'string') headers.authorization ??= authorization;
  if (typeof idempotencyKey === 'string') headers[idempotencyHeader] = idempotencyKey;
  else if (idempotencyKey) headers[idempotencyHeader] ||= randomUUID();
  if (responseType === 'json') headers.accept ??= 'application/json';
  const cookie = cookies && encodeCookies(cookies);
  if (cookie) headers.cookie = addCookies(headers.cookie, cookie);
  // A range counts the bytes of the compressed copy, and a piece of that cannot be decompressed.
  headers['accept-encoding'] ??= headers.range === undefined ? acceptedEncodings : 'identity';
}

/** Whether a request with this method and these headers may be repeated. */
export function isSafe(
  { idempotent, idempotencyHeader }: Settings,
  method: string,
  headers: Readonly<HeaderMap>,
): boolean {
  if (typeof idempotent === 'boolean') return idempotent;
  return isIdempotentMethod(method) || String(headers[idempotencyHeader] ?? '').trim() !== '';
}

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
