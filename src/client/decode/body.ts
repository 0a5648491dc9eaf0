import type { Reply } from '../../policy/vocabulary.js';
import type { Settings } from '../settings.js';
import { charsetOf, isJson, isText, mediaTypeOf } from './media-type.js';
import { decodeText, encodingName, encodingOfBom, UnreadableBody } from './text.js';

export interface Decoded {
  readonly body: unknown;
  /** Set if the body is not what it should be; `body` is then its text. */
  readonly problem?: string;
}

/** A failed reply is read as what it says it is: an error page is seldom in the format that was asked for. */
export function decodeBody(
  reply: Reply,
  bytes: Buffer,
  settings: Settings,
  failed: boolean,
): Decoded | Promise<Decoded> {
  const contentType = reply.headers['content-type'];
  const mediaType = mediaTypeOf(contentType);
  let format = settings.responseType ?? 'auto';
  if (format === 'auto' || (failed && format !== 'text' && format !== 'bytes')) {
    if (bytes.length === 0) return { body: undefined };
    format = isJson(mediaType) ? 'json' : isText(mediaType) ? 'text' : 'bytes';
  }
  if (format === 'bytes') return { body: bytes };

  const text = decodeText(bytes, encodingOfBom(bytes) ?? encodingName(charsetOf(contentType)) ?? 'utf-8');
  if (format === 'text') return { body: text };
  try {
    return { body: parseJson(text, mediaType) };
  } catch (error) {
    return { body: text, problem: (error as UnreadableBody).message };
  }
}

function parseJson(text: string, mediaType: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (text.trim() === '') return undefined;
    // The parser's message quotes the body, so only its position is kept.
    const position = / in JSON at position (\d+)/.exec((error as Error).message)?.[1];
    const where = position === undefined ? '' : ` at line ${text.slice(0, Number(position)).split('\n').length}`;
    const looksLikeHtml = mediaType === 'text/html' || text.trimStart().startsWith('<');
    throw new UnreadableBody(`is not valid JSON${looksLikeHtml ? ': it looks like HTML or XML' : where}`);
  }
}
