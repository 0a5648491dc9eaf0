import { isUtf8 } from 'node:buffer';
import { assertUtf8, decodeText, UnreadableBody } from '../text.js';

// Western text has an accent here and there. Other code pages show as long runs of high bytes or as bytes that
// windows-1252 leaves unused, and a file pieced together from two encodings as UTF-8 pairs.
const notWestern = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]/;

/** A file that states no encoding is UTF-16 or UTF-8 if it can be, and else windows-1252, as Excel saves it. */
export async function csvText(bytes: Buffer, stated: string | undefined): Promise<string> {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') throw new UnreadableBody('is a zip or xlsx file, not CSV');
  const encoding = stated ?? unmarkedUtf16(bytes) ?? (isUtf8(bytes) ? 'utf-8' : guessLegacy(bytes));
  if (encoding === 'utf-8') assertUtf8(bytes);
  if (encoding.startsWith('utf-16') && bytes.length % 2 === 1)
    throw new UnreadableBody('is not valid UTF-16: it ends in half a character');
  const text = await decodeText(bytes, encoding);
  if (text.includes('\0'))
    throw new UnreadableBody(
      `is not CSV: line ${lineAt(text, text.indexOf('\0'))} has a zero byte; if it is UTF-16, set charset`,
    );
  return text;
}

/** A zero byte alone proves nothing: read as UTF-16, a file with a stray one would lose its lines. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 4096);
  if (bytes.length % 2 === 1 || !sample.includes(0)) return undefined;
  const narrow = sample.toString('latin1');
  const marks = (text: string): number => text.split(/[\r\n,]/).length - 1;
  const readings = [
    ['utf-16le', sample.toString('utf16le')],
    ['utf-16be', Buffer.from(sample).swap16().toString('utf16le')],
  ] as const;
  const beginsInLatin = (text: string): boolean => /^[\r\n]*[\t -\xff]+(?:[\r\n]|$)/.test(text);
  // In other scripts, most bytes that look like a comma or a line break must be one, in what is no ASCII text.
  const keepsItsMarks = (text: string): boolean =>
    /[^\0\t\r\n -~]/.test(narrow) && /[\r\n]/.test(text) && marks(text) * 2 > marks(narrow);
  return (readings.find(([, text]) => beginsInLatin(text)) ?? readings.find(([, text]) => keepsItsMarks(text)))?.[0];
}

function guessLegacy(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  const doubt = notWestern.exec(text);
  if (!doubt) return 'windows-1252';
  throw new UnreadableBody(
    `is not UTF-8, and line ${lineAt(text, doubt.index)} does not look like windows-1252; set charset`,
  );
}

/** The line of the character at `index`. The count stops once it is past `most`. */
export function lineAt(text: string, index: number, most = Infinity): number {
  let line = 1;
  for (let at = 0; at < index && line <= most; at++) {
    const code = text.charCodeAt(at);
    if (code === 10 || (code === 13 && text.charCodeAt(at + 1) !== 10)) line++;
  }
  return line;
}
