import type { Readable } from 'node:stream';
import { requestIdOf, screenRequestId } from '../../policy/errors/request-id.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import type { CallResponse } from '../options/types.js';
import type { HeadDetails } from '../transfer/transfer.js';
import { setOutcome, type FetchOutcome } from './outcome.js';
import { abortReason } from './request.js';

const statusesWithoutBody = new Set([204, 205, 304]);

const immutable: PropertyDescriptor = {
  value: (): never => {
    throw new TypeError('immutable');
  },
  configurable: true,
  writable: true,
};

/** A body that nobody reads or cancels would hold its connection for ever. */
const forgotten = new FinalizationRegistry<Readable>((body) => body.destroy());

/** `restate` turns a failure of the body into the error that `fetch` would give. */
export function toResponse(
  { status, headers, url, body }: CallResponse<Readable>,
  { reason, redirected }: HeadDetails,
  call: HttpCall,
  restate: (error: unknown) => unknown,
): Response {
  const lines = Object.entries(headers).flatMap(([name, value]) =>
    [value ?? []].flat().map((line): [string, string] => [name, line]),
  );
  const isEmpty = call.method === 'HEAD' || statusesWithoutBody.has(status);
  // The constructor refuses some statuses and phrases that servers send, and has no way to set the other facts.
  const response = new Response(isEmpty ? null : toWebStream(body, call.varying.signals, restate), {
    status: Math.min(status, 599),
    statusText: /^[\t -~]*$/.test(reason) ? reason : '',
    headers: lines,
  });
  const facts = { status, statusText: reason, url, redirected, type: 'basic' } as const;
  return fetched(response, facts, describeCall(call, { status, headers, url, body }));
}

function describeCall(call: HttpCall, reply: Reply): FetchOutcome {
  const { effect, isStreaming, stopReason, attempts } = call.history;
  screenRequestId(call, { kind: 'succeeded', reply });
  return { effect: isStreaming ? 'applied' : effect, stopReason, attempts, requestId: requestIdOf(reply) };
}

/** Makes `response` like one that `fetch` gave. All stays configurable, as wrappers redefine it or put it in a Proxy. */
function fetched(response: Response, facts: Partial<Response>, outcome: FetchOutcome): Response {
  setOutcome(response, outcome);
  for (const [name, value] of Object.entries(facts)) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  Object.defineProperties(response.headers, { append: immutable, delete: immutable, set: immutable });
  const clone = (): Response => fetched(Response.prototype.clone.call(response), facts, outcome);
  return Object.defineProperty(response, 'clone', { value: clone, configurable: true, writable: true });
}

/** Reads nothing until asked, unlike `Readable.toWeb`, so a retry stays possible until the caller has bytes. */
function toWebStream(
  body: Readable,
  signals: readonly AbortSignal[],
  restate: (error: unknown) => unknown,
): ReadableStream<Uint8Array> {
  const chunks = body[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  const stream = new ReadableStream({
    type: 'bytes',
    async pull(controller) {
      // The call stops listening once the whole body is here, but an abort fails what has not been read.
      const aborted = signals.find((signal) => signal.aborted);
      if (aborted) {
        // A tick later, so that the call has ended when the reader hears.
        await new Promise((resolve) => process.nextTick(resolve));
        body.destroy();
        throw abortReason(aborted);
      }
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
