import { currentCallObserver } from '../../policy/any-work/call-observer.js';
import { CallError, OptionsError } from '../../policy/errors/classes.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { beginCall, type Core } from '../run/run.js';
import { isJson, mediaTypeOf } from '../decode/media-type.js';
import { redirectStatuses } from '../exchange/redirects.js';
import { openStream, type StreamBehavior } from '../stream/stream.js';
import type { HeadDetails } from '../transfer/transfer.js';
import { abortReason, readRequest, throwIfAborted } from './request.js';
import { toResponse } from './response.js';

/** Event streams are often quiet for longer than an attempt may take. Node's own fetch waits this long. */
const longestSilence = 300_000;
const smallJson = 1_000_000;
/** The schemes that `fetch` knows and that name no server. */
const localSchemes = new Set(['about:', 'blob:', 'data:', 'file:']);
/** Taken now, because a program may put `client.fetch` in its place. */
const platformFetch = globalThis.fetch;

/** The global `fetch`, through a client's policies. */
export async function fetchThrough(core: Core, input: string | URL | Request, init?: RequestInit): Promise<Response> {
  const { url, scheme, redirect, options, defaultHeaders } = readRequest(input, init ?? {}, core.settings.baseUrl);
  const { method, headers, signal } = options;
  throwIfAborted(options);
  // Deno and Bun would read the file.
  const isBarred = scheme === 'file:' && core.settings.publicOnly;
  if (localSchemes.has(scheme) && !isBarred) return platformFetch(url, { method, headers, signal });

  const failure = (message: string, error: unknown): unknown => {
    if (!(error instanceof CallError)) return error;
    if (error.code === 'ABORTED' && error.cause !== undefined) return error.cause;
    if (error.code === 'ABORTED' && signal?.aborted) return abortReason(signal);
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
      isFetch: true,
    } as const;
    const bodyIsFixed = typeof options.body === 'function';
    const pending = await beginCall(core, settings, {
      url,
      method,
      options,
      streamed: true,
      defaultHeaders,
      bodyIsFixed,
    });
    const { call } = pending;
    let head: HeadDetails = { reason: '', redirected: false };
    const response = await openStream(core, pending, { onHead: (latest) => (head = latest), ...behaviorOf(call) });
    if (redirect === 'error' && redirectStatuses.has(response.status))
      throw new TypeError('fetch failed', { cause: new Error('unexpected redirect') });
    return toResponse(response, head, call, (error) => failure('terminated', error));
  } catch (error) {
    if (error instanceof OptionsError) currentCallObserver()?.notBuilt?.(error);
    throw failure('fetch failed', error);
  }
}

function behaviorOf(call: HttpCall): StreamBehavior {
  const { attempt, attemptIsSet, totalIsSet } = call.policy.timeout;
  // JSON is read whole if it is small, so that a cut body is retried unseen, or if `classify` needs to see it.
  const buffers = ({ headers }: Reply): boolean =>
    isJson(mediaTypeOf(headers['content-type'])) &&
    (call.settings.classify !== undefined || Number(headers['content-length']) <= smallJson);
  return {
    buffers,
    fixedHeaders: true,
    silence: attemptIsSet ? undefined : Math.max(attempt, longestSilence),
    onOpen: () => totalIsSet || call.deadline.lift(),
  };
}
