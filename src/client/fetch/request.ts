import { isSignal } from '../../policy/options/valid-values.js';
import type { RequestOptions } from '../options/types.js';
import { isSourceObject } from '../request/body.js';
import type { HeaderMap } from '../request/headers.js';
import { referrerHeader, referrerPolicies } from '../request/referrer.js';
import { mergeSpellings } from '../request/spelling.js';
import { hasMethods, isSearchParams, isWebStream, tagOf } from '../request/sources/recognize.js';
import { discardStream, holdErrors, isStream } from '../request/sources/stream.js';
import type { BaseUrl } from '../request/url.js';
import { cacheHeaders } from './implied-headers.js';

/** The arguments of `fetch`, as those of a call. */
export interface FetchRequest {
  readonly url: string;
  /** Empty for a path. */
  readonly scheme: string;
  readonly redirect: string;
  readonly options: RequestOptions & { method: string; headers: Record<string, string> };
  readonly defaultHeaders: HeaderMap;
}

/** Node's types leave out `cache`, which its `fetch` takes. */
type Init = RequestInit & { cache?: string };

const choices = {
  cache: ['default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'],
  credentials: ['same-origin', 'omit', 'include'],
  mode: ['cors', 'no-cors', 'same-origin'],
  redirect: ['follow', 'manual', 'error'],
  referrerPolicy: ['', ...Object.keys(referrerPolicies)],
};

export function readRequest(input: unknown, init: Init, base: BaseUrl | undefined): FetchRequest {
  holdErrors(init.body);
  const request = isRequest(input) ? input : undefined;
  const text = request ? request.url : textOf('URL', input, 'Give text, a URL or a Request.');
  const parsed = URL.parse(text);
  const method = String(init.method ?? request?.method ?? 'GET');
  const signal = (init.signal === undefined ? request?.signal : init.signal) ?? undefined;
  const choose = (name: keyof typeof choices): string => {
    const value = init[name] ?? request?.[name] ?? choices[name][0] ?? '';
    if (!choices[name].includes(value)) throw new TypeError(`${name} must be one of '${choices[name].join("', '")}'.`);
    return value;
  };
  const [cache, mode, redirect] = [choose('cache'), choose('mode'), choose('redirect')];
  choose('credentials');
  if (cache === 'only-if-cached' && mode !== 'same-origin')
    throw new TypeError("cache: 'only-if-cached' needs mode: 'same-origin'.");
  if (signal !== undefined && !isSignal(signal)) throw new TypeError('signal must be an AbortSignal.');
  if (init.integrity ?? request?.integrity) throw new TypeError('client.fetch does not check integrity.');
  if (init.dispatcher) {
    throw new TypeError(
      "client.fetch cannot use a dispatcher. Set the client's proxy, tls or timeout option in its place.",
    );
  }
  if ((init.body ?? request?.body ?? null) !== null && /^(?:GET|HEAD)$/i.test(method)) {
    throw new TypeError('A GET or HEAD request cannot have a body.');
  }

  const givenHeaders = init.headers ?? request?.headers;
  const headers = readHeaders(givenHeaders);
  const isHttp = parsed?.protocol === 'http:' || parsed?.protocol === 'https:';
  // By the Fetch standard, any option that comes with a Request resets its referrer.
  const referring = request && Object.values(init).every((value) => value === undefined) ? request : init;
  const policy = choose('referrerPolicy');
  const referer = referrerHeader(
    referring.referrer,
    referring.referrerPolicy ? policy : '',
    isHttp ? parsed.origin : base?.origin,
  );
  const body = init.body === undefined || init.body === null ? bodyOf(request) : readBody(init.body);
  const defaultHeaders: HeaderMap = { accept: '*/*', ...cacheHeaders(cache, headers) };
  if (referer !== undefined) defaultHeaders.referer = referer;
  if (typeof body === 'string') defaultHeaders['content-type'] = 'text/plain;charset=UTF-8';
  if (isSearchParams(body)) defaultHeaders['content-type'] = 'application/x-www-form-urlencoded;charset=UTF-8';
  const url = isHttp ? parsed.href : text;
  return {
    url,
    scheme: parsed?.protocol ?? '',
    redirect,
    options: { method, headers: asSpelled(headers, givenHeaders), body, signal },
    defaultHeaders,
  };
}

/** A signal from a polyfill may have neither `reason` nor `throwIfAborted`. */
export function abortReason(signal: AbortSignal): unknown {
  return signal.reason === undefined ? new DOMException('This operation was aborted', 'AbortError') : signal.reason;
}

export function throwIfAborted({ signal, body }: RequestOptions): void {
  if (!signal?.aborted) return;
  if (isStream(body)) discardStream(body, abortReason(signal));
  throw abortReason(signal);
}

function isRequest(input: unknown): input is Request {
  return hasMethods(input, 'clone', 'arrayBuffer') && typeof (input as Request).method === 'string';
}

/** `fetch` makes text of what it does not know, and for most objects that text is only the name of their class. */
function textOf(role: string, value: unknown, advice: string): string {
  const text = String(value);
  if (typeof value === 'object' && tagOf(value) !== 'String' && /(?:^|,)\[object [\w ]+\](?:,|$)/.test(text))
    throw new TypeError(`The ${role} is an object (${tagOf(value)}) that would be sent as its name. ${advice}`);
  return text;
}

function readHeaders(given: RequestInit['headers']): Headers {
  try {
    return new Headers(given);
  } catch {
    // The error's own message quotes the value.
    throw new TypeError('A header has an invalid name or value.');
  }
}

/** `given` is what `headers` was made from, and knows how the names were spelled. */
function asSpelled(headers: Headers, given: unknown): Record<string, string> {
  const spellings = given === undefined ? undefined : mergeSpellings(undefined, given);
  const record: Record<string, string> = {};
  for (const [name] of headers) record[spellings?.get(name) ?? name] = headers.get(name) as string;
  return record;
}

function readBody(body: unknown): RequestOptions['body'] {
  if (typeof body === 'string' || isSourceObject(body)) return body as RequestOptions['body'];
  return textOf('body', body, 'Give text, such as JSON.stringify makes, or bytes, a Blob, FormData or a stream.');
}

/** A Request shows every body as a stream. One made from text or bytes is taken whole, so that it can be resent. */
function bodyOf(request: Request | undefined): RequestOptions['body'] {
  if (!request?.body) return undefined;
  if (request.bodyUsed) throw new TypeError("The request's body has been used already.");
  // That of node-fetch is a Buffer or a Node stream.
  if (!isWebStream(request.body)) return readBody(request.body);
  let copy: Request;
  try {
    // Only its own package can copy a Request.
    const OwnRequest = (request as unknown) instanceof Request ? Request : (request.constructor as typeof Request);
    // The Fetch standard refuses this mode to a body that is a real stream, and to no other.
    copy = new OwnRequest(request, { mode: 'no-cors', method: 'POST', cache: 'default', signal: null } as Init);
  } catch {
    return request.body as ReadableStream<Uint8Array>;
  }
  let bytes: Promise<ArrayBuffer> | undefined;
  return () => (bytes ??= copy.arrayBuffer());
}
