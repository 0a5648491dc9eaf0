import type Iconv from 'iconv-lite';
import { invalidOption } from '../../policy/errors/classes.js';
import { encodingName } from '../decode/text.js';
import { escapeUtf8, type Escape } from './fields.js';

/** How the text of a request becomes bytes. */
export interface Charset {
  /** For Content-Type. */
  readonly label: string;
  readonly escape: Escape;
  readonly encode: (text: string, path: string) => string | Uint8Array;
}

export const utf8: Charset = { label: 'utf-8', escape: escapeUtf8, encode: (text) => text };

let iconv: typeof Iconv | undefined;

/** Returns a promise only the first time that a legacy encoding is used, to load the library. */
export function charsetFor(label: string | undefined): Charset | Promise<Charset> {
  const name = encodingName(label);
  if (label === undefined || name === undefined || name === 'utf-8') return utf8;
  if (iconv) return legacy(iconv, label, name);
  return import('../decode/charsets/iconv.js').then((loaded) => legacy((iconv = loaded.iconv), label, name));
}

function legacy(library: typeof Iconv, label: string, name: string): Charset {
  const encode = (text: string, path: string): Buffer => {
    if (!library.encodingExists(name)) throw invalidOption('charset', `${label} can be read, but not written`);
    const bytes = library.encode(text, name);
    // The library writes "?" for a character that the encoding lacks.
    if (library.decode(bytes, name, { stripBOM: false }) === text) return bytes;
    throw invalidOption(path, `holds a character that ${label} cannot encode`);
  };
  const escapeByte = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  const escape: Escape = (text, path) =>
    encode(text, path)
      .toString('latin1')
      .replace(/[^\w.~-]/g, escapeByte);
  // No server reads a query or a form in UTF-16.
  return { label, encode, escape: name.startsWith('utf-16') ? escapeUtf8 : escape };
}
