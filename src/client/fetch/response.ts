import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import type { HttpCall } from '../call/http-call.js';
import type { CallResponse } from '../options/types.js';
import { fromFailover } from '../request/url.js';

const statusesWithoutBody = new Set([204, 205, 304]);

/** A body that nobody reads or cancels would hold its connection for ever. */
const forgotten = new FinalizationRegistry<Readable>((body) => body.destroy());

/** `restate` turns a failure of the body into the error that `fetch` would give. */
export function toResponse(
  { status, headers, url, body }: CallResponse<Readable>,
  call: HttpCall,
  restate: (error: unknown) => unknown,
): Response {
  if (status > 599)
    throw new TypeError('fetch failed', { cause: new RangeError(`A Response cannot have status ${status}.`) });
  const lines = Object.entries(headers).flatMap(([name, value]) =>
    [value ?? []].flat().map((line): [string, string] => [name, line]),
  );
  const isEmpty = call.method === 'HEAD' || statusesWithoutBody.has(status);
  const response = new Response(isEmpty ? null : toWebStream(body, restate), {
    status,
    statusText: STATUS_CODES[status],
    headers: lines,
  });
  return located(response, url, !isCalled(url, call));
}

/** Whether `url` is the call's own, in any region. */
function isCalled(url: string, { target, settings: { baseUrl } }: HttpCall): boolean {
  return (baseUrl?.failover ? fromFailover(url, baseUrl) : url) === target.url.href;
}

/** The constructor has no way to set these. */
function located(response: Response, url: string, redirected: boolean): Response {
  const clone = response.clone.bind(response);
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    type: { value: 'basic' },
    clone: { value: () => located(clone(), url, redirected) },
  });
}

/** Reads nothing until asked, unlike `Readable.toWeb`, so a retry stays possible until the caller has bytes. */
function toWebStream(body: Readable, restate: (error: unknown) => unknown): ReadableStream<Uint8Array> {
  const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  const stream = new ReadableStream({
    type: 'bytes',
    async pull(controller) {
      const { value } = await chunks.next().catch((error: unknown) => {
        throw restate(error);
      });
      // A byte stream takes over the chunk's memory, which a Buffer shares with others.
      if (value) return controller.enqueue(new Uint8Array(value));
      controller.close();
      controller.byobRequest?.respond(0);
    },
    cancel: () => void body.destroy(),
  });
  forgotten.register(stream, body);
  return stream;
}
