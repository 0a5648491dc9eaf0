import zlib from 'node:zlib';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import { encodingName } from './text.js';

// Node has zstd from 22.15 on.
const known = ['gzip', 'deflate', 'br', ...('createZstdDecompress' in zlib ? ['zstd'] : [])];
const mostCodings = 5;
const noCodings: readonly string[] = [];

/** What servers put in the header of a body that they have left as it is. A charset or a media type is such a label too. */
const plainLabel =
  /^(?:|identity|none|null|false|binary|[78]bit|text|plain(?:text)?|json|raw|uncompressed|undefined|(?:aws-)?chunked|amz-1\.0|\w+\/.+)$/;
/** A charset as it would stand in a Content-Type. */
const dressedCharset = /^(?:charset=)?"?([\w-]+)"?$/;

export const acceptedEncodings = known.join(', ');

/** The codings of a reply's body, in the order in which they were applied. */
export function codingsOf(headers: ResponseHeaders): readonly string[] {
  const { 'content-encoding': content, 'transfer-encoding': transfer = 'chunked' } = headers;
  if (content === undefined && transfer === 'chunked') return noCodings;
  const labels = `${content ?? ''},${transfer}`.split(',').map((label) => label.trim().toLowerCase());
  return labels
    .map((label) => dressedCharset.exec(label)?.[1] ?? label)
    .map((label) => (label === 'x-gzip' ? 'gzip' : label))
    .filter((label, index) => {
      // Looking a charset up is slow, and a header can hold thousands of labels.
      return known.includes(label) || !(plainLabel.test(label) || (index <= mostCodings && encodingName(label)));
    });
}

/** Hashes of a body's bytes as they travel. */
export const digestHeaders = ['content-md5', 'content-digest', 'repr-digest', 'digest'];

/** Makes `headers` describe the body once its codings are undone. Its length is then unknown. */
export function describeDecoded(headers: ResponseHeaders): void {
  for (const name of ['content-encoding', 'content-length', 'content-range', ...digestHeaders]) delete headers[name];
  if (headers['transfer-encoding'] !== undefined) headers['transfer-encoding'] = 'chunked';
}

export function unknownAmong(codings: readonly string[]): string[] {
  return codings.filter((coding) => !known.includes(coding));
}

/** Why `codings` cannot be undone, if they cannot. It completes "the reply …". */
export function obstacleIn(codings: readonly string[]): string | undefined {
  if (codings.length > mostCodings) return `has ${codings.length} content codings, over the limit of ${mostCodings}`;
  const [unknown] = unknownAmong(codings);
  if (unknown === undefined) return undefined;
  const named = /^[\w.+-]{1,24}$/.test(unknown) ? `the Content-Encoding "${unknown}"` : 'a Content-Encoding';
  const why = unknown === 'zstd' ? 'needs Node 22.15 or later' : 'is unknown';
  return `has ${named}, which ${why}; to get it as it is, name it in Accept-Encoding and ask for bytes`;
}

/** Whether a request's Accept-Encoding asks for `coding`. */
export function isAskedFor(coding: string, acceptEncoding: string | string[] | undefined): boolean {
  return String(acceptEncoding)
    .toLowerCase()
    .split(',')
    .some((item) => [coding, '*'].includes(item.split(';')[0]?.trim() ?? '') && !/;\s*q=0(?:\.0*)?\s*$/.test(item));
}

/** The most that `size` bytes take when compressed, which makes some data larger. */
export function compressedSize(size: number): number {
  return size * 1.125 + 65_536;
}
