import { describeBadJson } from '../../policy/errors/bad-json.js';
import type { Cancellation } from '../../policy/time/cancellation.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { Settings } from '../options/defaults.js';
import { isJson, isText, mediaTypeOf } from './media-type.js';
import { assertUtf8, decodeText, statedEncoding, unmarkedUtf16, UnreadableBody } from './text.js';

export interface Decoded {
  readonly body: unknown;
  /** Set if the body is not what it should be; `body` is then its text. */
  readonly problem?: string;
}

/** Returns a promise only when it must load a library. */
export function decodeBody(
  reply: Reply,
  bytes: Buffer,
  settings: Settings,
  cancellation: Cancellation,
): Decoded | Promise<Decoded> {
  const contentType = reply.headers['content-type'];
  const mediaType = mediaTypeOf(contentType);
  let format = settings.responseType ?? 'auto';
  // An error page is seldom in the format that was asked for, so it is read as what it says it is.
  if (format === 'auto' || (reply.status >= 300 && format !== 'text' && format !== 'bytes')) {
    if (bytes.length === 0) return { body: undefined };
    format = isJson(mediaType) ? 'json' : isText(mediaType) ? 'text' : 'bytes';
  }
  if (format === 'bytes') return { body: bytes };

  const stated = statedEncoding(bytes, settings.charset, contentType, mediaType);
  if (format === 'csv') {
    return import('./csv/index.js')
      .then(async ({ readCsv }) => ({
        body: await readCsv(bytes, stated, mediaType, settings.csv ?? {}, cancellation),
      }))
      .catch((error: unknown) => unreadable(bytes.toString(), error));
  }
  const encoding = stated ?? (format === 'json' ? unmarkedUtf16(bytes) : undefined) ?? 'utf-8';
  const finish = (text: string): Decoded | Promise<Decoded> => {
    if (format === 'json') return parseJson(text, encoding === 'utf-8' ? bytes : undefined);
    if (!settings.resolveLinks || !mediaType.includes('html')) return { body: text };
    return import('./links.js').then(({ resolveLinks }) => ({ body: resolveLinks(text, reply.url) }));
  };
  const text = decodeText(bytes, encoding);
  return typeof text === 'string' ? finish(text) : text.then(finish);
}

function unreadable(text: string, error: unknown): Decoded {
  if (error instanceof UnreadableBody) return { body: text, problem: error.message };
  throw error;
}

function parseJson(text: string, utf8: Buffer | undefined): Decoded {
  try {
    if (utf8 && text.includes('\ufffd')) assertUtf8(utf8);
    return { body: JSON.parse(text) };
  } catch (error) {
    if (!(error instanceof SyntaxError)) return unreadable(text, error);
    if (text.trim() === '') return { body: undefined };
    return { body: text, problem: describeBadJson(text) };
  }
}
