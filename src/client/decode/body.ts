import { constants, isUtf8 } from 'node:buffer';
import { isPromise } from 'node:util/types';
import { describeBadJson } from '../../policy/errors/bad-json.js';
import type { Cancellation } from '../../policy/time/cancellation.js';
import type { Reply } from '../../policy/vocabulary.js';
import { codingsOf, obstacleIn } from './content-coding.js';
import type { CsvOptions } from './csv/options.js';
import { assertJsonFits } from './json-limits.js';
import { isJson, isText, mediaTypeOf } from './media-type.js';
import { isTextOver, memoryAllowed, outOfMemory } from './memory.js';
import { assertUtf8, decodeText, statedEncoding, unmarkedUtf16, UnreadableBody } from './text.js';

/** The options of a call that say how its reply is decoded. */
interface DecodeOptions {
  readonly responseType?: 'auto' | 'json' | 'text' | 'bytes' | 'csv' | undefined;
  readonly charset?: string | undefined;
  readonly csv?: CsvOptions | undefined;
  readonly parseJson?: ((text: string) => unknown) | undefined;
  readonly resolveLinks?: boolean | undefined;
}

export interface Decoded {
  readonly body: unknown;
  /** Set if the body is not what it should be; `body` is then its text, unless that is too large. */
  readonly problem?: string;
}

/** Returns a promise only when it must load a library. */
export function decodeBody(
  reply: Reply,
  bytes: Buffer,
  options: DecodeOptions,
  cancellation: Cancellation,
): Decoded | Promise<Decoded> {
  const contentType = reply.headers['content-type'];
  const mediaType = mediaTypeOf(contentType);
  let format = options.responseType ?? 'auto';
  // An error page is seldom in the format that was asked for, so it is read as what it says it is.
  if (format === 'auto' || (reply.status >= 300 && format !== 'text' && format !== 'bytes')) {
    if (bytes.length === 0) return { body: undefined };
    format = isJson(mediaType) ? 'json' : isText(mediaType) ? 'text' : 'bytes';
  }
  if (format === 'bytes') return { body: bytes };
  // An error reply is taken in even if its coding cannot be undone, and what is still compressed is no text.
  if (reply.status >= 300 && obstacleIn(codingsOf(reply.headers)) && !isUtf8(bytes)) return { body: bytes };
  if (bytes.length > constants.MAX_STRING_LENGTH)
    return { body: bytes, problem: "is longer than Node's limit for a string; stream it, or ask for bytes" };

  const stated = statedEncoding(bytes, options.charset, contentType, mediaType);
  if ((stated ?? 'utf-8') === 'utf-8' && isTextOver(bytes, memoryAllowed())) return unreadable(bytes, outOfMemory());
  if (format === 'csv') {
    return import('./csv/index.js')
      .then(async ({ readCsv }) => ({
        body: await readCsv(bytes, stated, mediaType, options.csv ?? {}, cancellation),
      }))
      .catch((error: unknown) => unreadable(bytes, error));
  }
  const encoding = stated ?? (format === 'json' ? unmarkedUtf16(bytes) : undefined) ?? 'utf-8';
  const finish = (text: string): Decoded | Promise<Decoded> => {
    if (format === 'json') return readJson(text, bytes, encoding, reply.status < 300, options.parseJson);
    if (!options.resolveLinks || !mediaType.includes('html')) return { body: text };
    return import('./links.js')
      .then(({ resolveLinks }) => ({ body: resolveLinks(text, reply.url) }))
      .catch((error: unknown) => unreadable(bytes, error, text));
  };
  const text = decodeText(bytes, encoding);
  return typeof text === 'string' ? finish(text) : text.then(finish);
}

/** An error keeps its reply, so a body that would take much of the heap as text is left as bytes. */
function unreadable(bytes: Buffer, error: unknown, text?: string): Decoded {
  if (error instanceof UnreadableBody)
    return { body: 8 * bytes.length > memoryAllowed() ? bytes : (text ?? bytes.toString()), problem: error.message };
  throw error;
}

/** What is wrong with an error reply is never shown, so it is not sought unless `explain` is set. */
function readJson(
  text: string,
  bytes: Buffer,
  encoding: string,
  explain: boolean,
  parse: DecodeOptions['parseJson'],
): Decoded {
  try {
    if (encoding === 'utf-8' && text.includes('\ufffd')) assertUtf8(bytes);
    assertJsonFits(text);
    return parse ? parseWith(parse, text) : { body: JSON.parse(text) };
  } catch (error) {
    if (!(error instanceof SyntaxError)) return unreadable(bytes, error, text);
    if (text.trim() === '') return { body: undefined };
    return { body: text, problem: explain ? describeBadJson(text) : 'is not valid JSON' };
  }
}

/** Nothing that the user's parser throws is kept, since parsers quote the text. */
function parseWith(parse: (text: string) => unknown, text: string): Decoded {
  if (text.trim() === '') return { body: undefined };
  try {
    const body = parse(text);
    if (!isPromise(body)) return { body };
    body.catch(() => undefined);
    return { body: text, problem: 'was not parsed: parseJson must answer at once, not with a promise' };
  } catch {
    // This throws if the text is to blame, which is then described as usual.
    JSON.parse(text);
    return { body: text, problem: 'is JSON that parseJson refused' };
  }
}
