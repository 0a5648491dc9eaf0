import { IncomingMessage } from 'node:http';
import { invalidOption } from '../../../policy/errors/classes.js';
import { readBlob } from './blob.js';
import { isBytes } from './bytes.js';
import type { Body, BodyMaker } from './content.js';
import { fixFileLength } from './file-length.js';
import { hasMethods, isBlob, isNodeStream } from './recognize.js';
import { takeStream } from './stream.js';

/** What the encoder takes for a file. It would write any other object, a Blob included, as its name. */
interface FilePart {
  readonly [Symbol.toStringTag]: 'File';
  readonly name: string;
  readonly type: string;
  readonly size: number;
  readonly stream: () => AsyncIterable<unknown>;
}

type Entry = readonly [string, string | FilePart];

/** Takes the entries now. They are encoded once, so that every attempt has the same boundary and the same bytes. */
export function takeFormData(form: FormData): BodyMaker {
  const entries = Array.from(form, ([name, value]): Entry => [name, typeof value === 'string' ? value : toPart(value)]);
  let multipart: Promise<Body> | undefined;
  const texts = entries.filter((entry): entry is [string, string] => typeof entry[1] === 'string');
  return Object.assign(() => (multipart ??= encode(entries)), { fields: Object.fromEntries(texts) });
}

function toPart(file: unknown): FilePart {
  if (!isBlob(file)) throw invalidOption('body', 'holds an entry that is neither text nor a Blob of known size');
  const { name = 'blob', type, size } = file as Blob & { name?: string };
  return { [Symbol.toStringTag]: 'File', name, type, size, stream: () => readBlob(file) };
}

async function encode(entries: readonly Entry[]): Promise<Body> {
  const { FormDataEncoder } = await import('form-data-encoder');
  // The encoder wants a FormData, but Node's would not hold these parts. So an empty one gets our `entries`.
  const encoder = new FormDataEncoder(Object.assign(new FormData(), { entries: () => entries.values() }));
  async function* open(): AsyncIterable<unknown> {
    for (const part of encoder.values() as Iterable<Uint8Array | FilePart>) {
      if (isBytes(part)) yield part;
      else yield* part.stream();
    }
  }
  return { content: { length: Number(encoder.contentLength), open }, type: encoder.contentType };
}

/** A form of the `form-data` package, which is a stream that encodes itself. */
interface FormStream extends NodeJS.ReadableStream {
  readonly _released?: boolean;
  /** The streams in it that were given no `knownLength`. */
  readonly _valuesToMeasure?: readonly unknown[];
  getBoundary(): string;
  getBuffer(): Buffer;
  hasKnownLength(): boolean;
  getLengthSync(): number;
}

export function isFormStream(value: unknown): value is FormStream {
  return isNodeStream(value) && hasMethods(value, 'getBoundary', 'hasKnownLength', 'getLengthSync');
}

/** One that holds no stream is taken as bytes, so that it can be sent again. */
export function takeFormStream(form: FormStream): () => Body {
  // Reading empties it, and it would then pass for a form with no fields.
  if (form._released) throw invalidOption('body', 'is a stream that has been used already');
  const type = `multipart/form-data; boundary=${form.getBoundary()}`;
  try {
    const content = form.getBuffer();
    return () => ({ content, type });
  } catch {
    const length = lengthOf(form);
    const claim = takeStream(form);
    return () => ({ content: { ...claim(), length }, type });
  }
}

/** The form's own `getLength` is not used: it can wait for ever, and takes a pipe or a range past the end for a file's size. */
function lengthOf(form: FormStream): number | undefined {
  const measured = Object.create(form, { _valuesToMeasure: { value: [] } }) as FormStream;
  let length = measured.hasKnownLength() ? measured.getLengthSync() : NaN;
  for (const part of form._valuesToMeasure ?? []) {
    const isUnreadReply = part instanceof IncomingMessage && !part.readableDidRead && !part.readableEncoding;
    length += Number(isUnreadReply ? part.headers['content-length'] : fixFileLength(part));
  }
  return Number.isNaN(length) ? undefined : length;
}
