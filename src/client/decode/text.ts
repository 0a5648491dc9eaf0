import { isUtf8 } from 'node:buffer';
import { charsetOf } from './media-type.js';

/** A reason why a body cannot be read. Its message completes "the reply …", and never quotes the body. */
export class UnreadableBody extends Error {}

/** The standard name of an encoding label, such as `windows-1252` for `latin1`. */
export function encodingName(label: string | undefined): string | undefined {
  if (label === undefined || label === 'utf-8') return label;
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function encodingOfBom(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return bytes[2] === 0 && bytes[3] === 0 ? 'utf-32le' : 'utf-16le';
  if (bytes[0] === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) return 'utf-32be';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/** The encoding that is stated: by a BOM, the `charset` option, Content-Type, or the markup, in that order. */
export function statedEncoding(
  bytes: Buffer,
  option: string | undefined,
  contentType: string | undefined,
  mediaType: string,
): string | undefined {
  return (
    encodingOfBom(bytes) ??
    encodingName(option) ??
    encodingName(charsetOf(contentType)) ??
    encodingOfMarkup(bytes, mediaType)
  );
}

function encodingOfMarkup(bytes: Buffer, mediaType: string): string | undefined {
  if (mediaType !== 'text/html' && !mediaType.endsWith('xml')) return undefined;
  const start = bytes.toString('latin1', 0, 1024).replace(/<!--.*?(?:-->|$)/gs, '');
  const declared =
    (mediaType.includes('html') ? /<meta\s[^>]*?charset\s*=\s*["']?([\w.:-]+)/i.exec(start) : null) ??
    /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)/.exec(start);
  const name = encodingName(declared?.[1]);
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return name?.startsWith('utf-16') ? 'utf-8' : name;
}

/** UTF-16 with no BOM. JSON begins with an ASCII character, one of whose two bytes is then zero. */
export function unmarkedUtf16(json: Buffer): string | undefined {
  if (json.length % 2 === 1) return undefined;
  return json[0] === 0 ? 'utf-16be' : json[1] === 0 ? 'utf-16le' : undefined;
}

/** Decodes `bytes` and drops a BOM. UTF-8 is decoded at once; other encodings load a library first. */
export function decodeText(bytes: Buffer, encoding: string): string | Promise<string> {
  if (encoding === 'utf-8') return bytes.toString('utf8', encodingOfBom(bytes) === 'utf-8' ? 3 : 0);
  // Node's TextDecoder lacks parts of euc-kr and big5, and some releases read windows-1252 as Latin-1.
  return import('./charsets/iconv.js').then(({ iconv }) =>
    iconv.encodingExists(encoding) ? iconv.decode(bytes, encoding) : new TextDecoder(encoding).decode(bytes),
  );
}

/** Data must not be damaged in silence, as decoding does when it puts U+FFFD for bytes that it cannot read. */
export function assertUtf8(bytes: Buffer): void {
  if (isUtf8(bytes)) return;
  // Whole lines are passed over, first in long strides and then one at a time.
  let start = 0;
  for (const stride of [65_536, 0]) {
    for (let end; (end = bytes.indexOf(10, start + stride)) !== -1 && isUtf8(bytes.subarray(start, end));)
      start = end + 1;
  }
  let line = 1;
  for (let at = 0; at < start; at++) if (bytes[at] === 10) line++;
  throw new UnreadableBody(`is not valid UTF-8 at line ${line}; set charset to its real encoding`);
}
