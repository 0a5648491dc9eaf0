import { IncomingMessage } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { invalidOption } from '../../../policy/errors/classes.js';
import { processWide } from '../../../policy/process-wide.js';
import type { StreamedContent } from './content.js';
import { fixFileLength } from './file-length.js';
import { isAsyncIterable, isNodeStream, isWebStream } from './recognize.js';

export type Stream = NodeJS.ReadableStream | ReadableStream<unknown> | AsyncIterable<unknown>;

interface Reading {
  readonly open: () => AsyncIterable<unknown>;
  readonly discard: (reason?: unknown) => void;
}

const claimed = processWide('claimed-streams', () => new WeakSet<object>());

export function isStream(value: unknown): value is Stream {
  return isAsyncIterable(value) || isWebStream(value) || isNodeStream(value);
}

/** A file that cannot be opened fails before anyone reads it. The error then waits for a reader instead of crashing. */
export function holdErrors(body: unknown): void {
  if (body !== undefined && isNodeStream(body)) body.on('error', () => undefined);
}

/** Returns the function that marks `stream` as used. A refused call never runs it, so the stream can be given again. */
export function takeStream(stream: Stream): () => StreamedContent {
  holdErrors(stream);
  const { open, discard } = readingOf(stream);
  return () => {
    if (isUsed(stream) || claimed.has(stream)) throw invalidOption('body', 'is a stream that has been used already');
    claimed.add(stream);
    return { length: fixFileLength(stream), open, oneShot: { discard } };
  };
}

export function readStream(stream: Stream): AsyncIterable<unknown> {
  return readingOf(stream).open();
}

export function discardStream(stream: Stream, reason: unknown): void {
  readingOf(stream).discard(reason);
}

function isUsed(stream: Stream): boolean {
  if (!isWebStream(stream)) return (stream as Partial<Readable>).readableEnded === true;
  // One that was read to its end is no longer locked. Node's types leave out that this takes a web stream.
  return stream.locked || Readable.isDisturbed(stream as unknown as Readable);
}

function readingOf(stream: Stream): Reading {
  if (isWebStream(stream)) return webReading(stream);
  if (!isAsyncIterable(stream)) return pipedReading(stream);
  const discard = (): void => {
    // Destroying a server's incoming request would close the socket that its reply needs.
    if (isNodeStream(stream) && !(stream instanceof IncomingMessage)) (stream as Partial<Readable>).destroy?.();
  };
  return { open: () => stream, discard };
}

/** By its reader, since not every web stream is iterable, and an iterator cannot be cancelled while it waits. */
function webReading(stream: ReadableStream<unknown>): Reading {
  let reader: ReadableStreamDefaultReader<unknown> | undefined;
  let discarded = false;
  const discard = (reason?: unknown): void => {
    discarded = true;
    (reader ?? stream).cancel(reason).catch(() => undefined);
  };
  async function* open(): AsyncIterable<unknown> {
    reader = stream.getReader();
    try {
      for (let piece = await reader.read(); !piece.done; piece = await reader.read()) yield piece.value;
      if (discarded) throw new Error('The body stream was cancelled before its end.');
    } finally {
      discard();
    }
  }
  return { open, discard };
}

/** A stream of the old kind can only be piped, and does not keep its error. */
function pipedReading(stream: NodeJS.ReadableStream): Reading {
  const through = new PassThrough();
  holdErrors(through);
  stream.on('error', (error: Error) => through.destroy(error));
  return {
    open: () => {
      if (!through.destroyed) stream.pipe(through);
      return through;
    },
    discard: () => {
      through.destroy();
      (stream as Partial<Readable>).destroy?.();
    },
  };
}
