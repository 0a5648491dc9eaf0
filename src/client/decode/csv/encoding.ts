import { isUtf8 } from 'node:buffer';
import { assertUtf8, decodeText, unmarkedUtf16, UnreadableBody } from '../text.js';

// Western text has an accent here and there. Other code pages show as long runs of high bytes or as bytes that
// windows-1252 leaves unused, and a file pieced together from two encodings as UTF-8 pairs.
const notWestern = /[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]/;

/** A file that states no encoding is UTF-16 or UTF-8 if it can be, and else windows-1252, as Excel saves it. */
export async function csvText(bytes: Buffer, stated: string | undefined): Promise<string> {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') throw new UnreadableBody('is a zip or xlsx file, not CSV');
  const encoding = stated ?? unmarkedUtf16(bytes) ?? (isUtf8(bytes) ? 'utf-8' : guessLegacy(bytes));
  if (encoding === 'utf-8') assertUtf8(bytes);
  const text = await decodeText(bytes, encoding);
  if (text.includes('\0'))
    throw new UnreadableBody(
      `is not CSV: line ${lineAt(text, text.indexOf('\0'))} has a zero byte; if it is UTF-16, set charset`,
    );
  return text;
}

function guessLegacy(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  const doubt = notWestern.exec(text);
  if (!doubt) return 'windows-1252';
  throw new UnreadableBody(
    `is not UTF-8, and line ${lineAt(text, doubt.index)} does not look like windows-1252; set charset`,
  );
}

function lineAt(text: string, index: number): number {
  return text.slice(0, index).split(/\r\n?|\n/).length;
}
