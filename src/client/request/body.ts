import { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { invalidOption } from '../../policy/errors/classes.js';
import { ask, type Answered, type Cancellation } from '../../policy/time/cancellation.js';
import type { CallOptions } from '../options/types.js';
import { utf8, type Charset } from './charset.js';
import { encodeFields, mergeFields } from './fields.js';

/** A body whose pieces are read as they are sent. */
export interface StreamedContent {
  readonly length: number | undefined;
  readonly open: () => AsyncIterable<Uint8Array | string> | Iterable<Uint8Array>;
  /** For a stream, which can be opened only once. */
  readonly oneShot?: { spent: boolean; readonly discard: () => void };
}

export interface Body {
  readonly content: string | Uint8Array | StreamedContent;
  readonly type: string | undefined;
}

/** A body that is made when an attempt needs it. */
export type BodyMaker = () => Promise<Body>;

const bodyExpected =
  'expected text, bytes, a Blob, FormData, a stream, or a function that makes one (for an object, use json)';
const blobSlice = 256 * 1024;

export function buildBody({ json, form, body }: CallOptions, charset: Charset): Body | BodyMaker | undefined {
  if (Number(json !== undefined) + Number(form !== undefined) + Number(body !== undefined) > 1) {
    throw invalidOption(body === undefined ? 'form' : 'body', 'give only one of json, form and body');
  }
  if (json !== undefined) return { content: stringify(json), type: 'application/json' };
  if (form !== undefined) return formBody('form', form, charset);
  if (body === undefined) return undefined;
  if (typeof body !== 'function') return fromSource(body, charset);
  return async () => {
    const made = fromSource(await body(), charset);
    return typeof made === 'function' ? made() : made;
  };
}

function stringify(json: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(json);
  } catch {
    // The error's own message can quote the value.
  }
  if (text === undefined)
    throw invalidOption('json', 'cannot be written as JSON: it is circular, holds a BigInt, or is no data');
  // A forgotten await, a Map or FormData would all go out as an empty object.
  const kind = text === '{}' ? Object.prototype.toString.call(json).slice(8, -1) : 'Object';
  if (kind !== 'Object') throw invalidOption('json', `is a ${kind}, which would be sent as {}`);
  return text;
}

function formBody(option: string, form: unknown, charset: Charset): Body {
  const content = encodeFields(option, mergeFields(option, undefined, form), charset.escape).replaceAll('%20', '+');
  return { content, type: `application/x-www-form-urlencoded${charset === utf8 ? '' : `; charset=${charset.label}`}` };
}

function fromSource(source: unknown, charset: Charset): Body | BodyMaker {
  if (typeof source === 'string')
    return { content: charset.encode(source, 'body'), type: `text/plain; charset=${charset.label}` };
  if (source instanceof Uint8Array) return { content: source, type: undefined };
  if (source instanceof ArrayBuffer) return { content: new Uint8Array(source), type: undefined };
  if (source instanceof URLSearchParams) return formBody('body', source, charset);
  if (source instanceof Blob) {
    return { content: { length: source.size, open: () => readParts([source]) }, type: source.type || undefined };
  }
  if (typeof source === 'object' && source !== null && Symbol.asyncIterator in source) {
    return { content: fromStream(source as AsyncIterable<Uint8Array | string>), type: undefined };
  }
  if (!(source instanceof FormData)) throw invalidOption('body', bodyExpected);
  // Encoded once, so that every attempt has the same boundary and so the same bytes.
  let multipart: Promise<Body> | undefined;
  return () => (multipart ??= encodeMultipart(source));
}

async function encodeMultipart(form: FormData): Promise<Body> {
  const { FormDataEncoder } = await import('form-data-encoder');
  const encoder = new FormDataEncoder(form);
  const open = (): AsyncIterable<Uint8Array> => readParts(encoder.values() as Iterable<Uint8Array | Blob>);
  return { content: { length: Number(encoder.contentLength), open }, type: encoder.contentType };
}

/** Reads a Blob in slices: on Node 20, `blob.stream()` reads a file ahead of a slow socket without bound. */
async function* readParts(parts: Iterable<Uint8Array | Blob>): AsyncIterable<Uint8Array> {
  for (const part of parts) {
    if (part instanceof Uint8Array) yield part;
    else {
      for (let start = 0; start < part.size; start += blobSlice) {
        yield new Uint8Array(await part.slice(start, start + blobSlice).arrayBuffer());
      }
    }
  }
}

/** A file that cannot be opened fails before anyone reads it. The error then waits for a reader instead of crashing. */
export function holdErrors(body: unknown): void {
  if (body instanceof Readable) body.on('error', () => undefined);
}

const claimed = new WeakSet<object>();

function fromStream(stream: AsyncIterable<Uint8Array | string>): StreamedContent {
  const used = stream instanceof Readable ? stream.readableEnded : (stream as Partial<ReadableStream>).locked === true;
  if (used || claimed.has(stream)) throw invalidOption('body', 'is a stream that has been used already');
  claimed.add(stream);
  holdErrors(stream);
  const oneShot = {
    spent: false,
    discard: (): void => {
      // Destroying a server's incoming request would close the socket that its reply needs.
      if (stream instanceof Readable && !(stream instanceof IncomingMessage)) stream.destroy();
      else if (!oneShot.spent && stream instanceof ReadableStream) stream.cancel().catch(() => undefined);
    },
  };
  return { length: undefined, open: () => stream, oneShot };
}

/** Asks a body function for its body. One that comes after the cancellation is closed. */
export function makeBody(make: BodyMaker, cancellation: Cancellation): Promise<Answered<Body>> {
  return ask('body', cancellation, async () => {
    const body = await make();
    if (cancellation.reason) discardBody(body);
    return body;
  });
}

export function isStreamed(content: Body['content']): content is StreamedContent {
  return typeof content !== 'string' && !(content instanceof Uint8Array);
}

/** Frees the file or socket behind a body that will not be sent again. */
export function discardBody(body: Body | BodyMaker | undefined): void {
  if (typeof body === 'object' && isStreamed(body.content)) body.content.oneShot?.discard();
}
