import { invalidOption } from '../../policy/errors/classes.js';
import { ask, type Answered, type Cancellation } from '../../policy/time/cancellation.js';
import { utf8, type Charset } from './charset.js';
import { encodeFields, mergeFields, type FieldStyle } from './fields.js';
import { readBlob } from './sources/blob.js';
import { isBytes, takeBytes } from './sources/bytes.js';
import type { Body, BodyMaker, StreamedContent } from './sources/content.js';
import { isFormStream, takeFormData, takeFormStream } from './sources/multipart.js';
import { isBlob, isFormData, isSearchParams, tagOf } from './sources/recognize.js';
import { isStream, takeStream } from './sources/stream.js';

/** A call's options for its body, not yet checked. */
interface BodyOptions {
  readonly json?: unknown;
  readonly form?: unknown;
  readonly body?: object | string | (() => unknown) | undefined;
}

/** A body that the caller can no longer change. Only the encoding of its text is still open. */
export type TakenBody = (charset: Charset) => Body | BodyMaker;

const bodyExpected =
  'expected text, bytes, a Blob, FormData, a stream, or a function that makes one (for an object, use json)';

export function takeBody({ json, form, body }: BodyOptions, style?: FieldStyle): TakenBody | undefined {
  if (Number(json !== undefined) + Number(form !== undefined) + Number(body !== undefined) > 1) {
    throw invalidOption(body === undefined ? 'form' : 'body', 'give only one of json, form and body');
  }
  if (json !== undefined) return ready({ content: stringify(json), type: 'application/json' });
  if (form !== undefined) return takeForm('form', form, style);
  if (body === undefined) return undefined;
  if (typeof body !== 'function') return takeSource(body);
  return (charset) => async () => {
    const made = takeSource(await body())(charset);
    return typeof made === 'function' ? made() : made;
  };
}

function ready(body: Body | BodyMaker): TakenBody {
  return () => body;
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
  const kind = text === '{}' ? tagOf(json) : 'Object';
  if (kind !== 'Object') throw invalidOption('json', `is a ${kind}, which would be sent as {}`);
  return text;
}

function takeForm(option: string, form: unknown, style?: FieldStyle): TakenBody {
  const type = 'application/x-www-form-urlencoded';
  // URLSearchParams keeps its own order and spelling, over which a caller may have made a signature.
  const params = isSearchParams(form) ? new URLSearchParams([...form]) : undefined;
  const fields = params
    ? [...params].map(([name, value]) => [name, [value]] as const)
    : mergeFields(option, undefined, form, style);
  return (charset) => {
    if (params && charset === utf8) return { content: String(params), type };
    const content = encodeFields(option, fields, charset.escape).replaceAll('%20', '+');
    return { content, type: charset === utf8 ? type : `${type}; charset=${charset.label}` };
  };
}

/** Whether `value` is an object that `body` takes. */
export function isSourceObject(value: unknown): boolean {
  return [isBytes, isSearchParams, isBlob, isFormData, isStream].some((fits) => fits(value));
}

function takeSource(source: unknown): TakenBody {
  if (typeof source === 'string')
    return (charset) => ({ content: charset.encode(source, 'body'), type: `text/plain; charset=${charset.label}` });
  if (isBytes(source)) return ready({ content: takeBytes(source), type: undefined });
  if (isSearchParams(source)) return takeForm('body', source);
  if (isBlob(source))
    return ready({ content: { length: source.size, open: () => readBlob(source) }, type: source.type || undefined });
  if (isFormData(source)) return ready(takeFormData(source));
  if (isFormStream(source)) return takeFormStream(source);
  if (!isStream(source)) throw invalidOption('body', bodyExpected);
  const claim = takeStream(source);
  return () => ({ content: claim(), type: undefined });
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
  return typeof content !== 'string' && !ArrayBuffer.isView(content);
}

/** Frees the file or socket behind a body that will not be sent again. */
export function discardBody(body: Body | BodyMaker | undefined): void {
  if (typeof body === 'object' && isStreamed(body.content)) body.content.oneShot?.discard();
}
