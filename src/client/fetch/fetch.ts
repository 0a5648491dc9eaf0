import { CallError } from '../../policy/errors/classes.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { beginCall, type Core } from '../call/run.js';
import { isJson, mediaTypeOf } from '../decode/media-type.js';
import { isRedirect } from '../exchange/redirects.js';
import type { RequestOptions } from '../options/types.js';
import { openStream, type StreamManner } from '../transfer/stream.js';
import { toResponse } from './response.js';

/** Event streams are often quiet for longer than an attempt may take. Node's own fetch waits this long. */
const longestSilence = 300_000;
const smallJson = 1_000_000;

/** The global `fetch`, through a client's policies. */
export async function fetchThrough(core: Core, input: string | URL | Request, given?: RequestInit): Promise<Response> {
  const init = given ?? {};
  const request = input instanceof Request ? input : undefined;
  const signal = (init.signal === undefined ? request?.signal : init.signal) ?? undefined;
  const redirect = init.redirect ?? request?.redirect ?? 'follow';
  signal?.throwIfAborted();
  const options = { signal, ...readRequest(request, init, redirect) };

  const failure = (message: string, error: unknown): unknown => {
    if (!(error instanceof CallError)) return error;
    if (error.code === 'ABORTED' && error.cause !== undefined) return error.cause;
    return Object.assign(new TypeError(message, { cause: error }), {
      effect: error.effect,
      stopReason: error.stopReason,
    });
  };
  try {
    const maxRedirects = redirect === 'follow' ? core.settings.maxRedirects : 0;
    const settings = {
      ...core.settings,
      maxRedirects,
      throwHttpErrors: false,
      responseType: 'auto',
      charset: undefined,
      keepsUnknownCodings: true,
    } as const;
    const url = input instanceof Request ? input.url : String(input);
    const defaultHeaders = { accept: '*/*' };
    const begun = await beginCall(core, settings, {
      url,
      method: options.method,
      options,
      streamed: true,
      defaultHeaders,
    });
    const { call } = begun;
    const response = await openStream(core, begun, mannerOf(call));
    if (redirect === 'error' && isRedirect(response))
      throw new TypeError('fetch failed', { cause: new Error('unexpected redirect') });
    return toResponse(response, call, (error) => failure('terminated', error));
  } catch (error) {
    throw failure('fetch failed', error);
  }
}

function mannerOf(call: HttpCall): StreamManner {
  const { attemptIsSet, totalIsSet } = call.policy.timeout;
  // JSON is read whole if it is small, so that a cut body is retried unseen, or if `classify` needs to see it.
  const buffers = ({ headers }: Reply): boolean =>
    isJson(mediaTypeOf(headers['content-type'])) &&
    (call.settings.classify !== undefined || Number(headers['content-length']) <= smallJson);
  return {
    buffers,
    fixedHeaders: true,
    silence: attemptIsSet ? undefined : longestSilence,
    onOpen: () => totalIsSet || call.deadline.lift(),
  };
}

function readRequest(
  request: Request | undefined,
  init: RequestInit,
  redirect: string,
): RequestOptions & { method: string } {
  const method = init.method ?? request?.method ?? 'GET';
  if (!['follow', 'manual', 'error'].includes(redirect))
    throw new TypeError("redirect must be 'follow', 'manual' or 'error'.");
  if (init.integrity ?? request?.integrity) throw new TypeError('client.fetch does not check integrity.');
  if ((init.body ?? request?.body ?? null) !== null && /^(?:GET|HEAD)$/i.test(method)) {
    throw new TypeError('A GET or HEAD request cannot have a body.');
  }
  let headers: Headers;
  try {
    headers = new Headers(init.headers ?? request?.headers);
  } catch {
    // The error's own message quotes the value.
    throw new TypeError('A header has an invalid name or value.');
  }
  return {
    method,
    headers,
    body: init.body === undefined || init.body === null ? bodyOf(request) : readBody(init.body),
  };
}

function readBody(body: NonNullable<RequestInit['body']>): RequestOptions['body'] {
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength);
  const isSource =
    [ArrayBuffer, Blob, FormData, URLSearchParams].some((type) => body instanceof type) ||
    Symbol.asyncIterator in Object(body);
  return isSource ? (body as RequestOptions['body']) : String(body as unknown);
}

/** A Request shows every body as a stream. One made from text or bytes is taken whole, so that it can be resent. */
function bodyOf(request: Request | undefined): RequestOptions['body'] {
  if (!request?.body) return undefined;
  if (request.bodyUsed) throw new TypeError("The request's body has been used already.");
  let copy: Request;
  try {
    // The Fetch standard refuses this mode to a body that is a real stream, and to no other.
    copy = new Request(request, { mode: 'no-cors', method: 'POST', signal: null });
  } catch {
    return request.body;
  }
  let bytes: Promise<ArrayBuffer> | undefined;
  return () => (bytes ??= copy.arrayBuffer());
}
