import { isUtf8 } from 'node:buffer';
import { parse } from 'content-disposition';
import { encodingName } from '../decode/text.js';

/** The file name in a Content-Disposition, or ''. It takes the malformed headers that browsers take. */
export function nameInDisposition(header: string): string {
  // Header bytes are read as Latin-1, but many servers put UTF-8 in a plain filename.
  const text = decode(Buffer.from(header, 'latin1'), undefined);
  // The type may be missing, or lack its semicolon. A quote left open ends with the header.
  const listed = `attachment;${text.replace(/^[\w-]+[\s,:]+(?=filename)/i, '')}`;
  const isOpen = listed.replace(/\\./g, '').split('"').length % 2 === 0 && /=\s*"[^"]*$/.test(listed);
  const { parameters } = parse(isOpen ? `${listed}"` : listed, { extended: false });
  return extendedName(parameters['filename*']) || continuedName(parameters) || withoutWords(parameters.filename ?? '');
}

function decode(bytes: Buffer, label: string | undefined): string {
  const encoding = encodingName(label) ?? 'utf-8';
  if (encoding !== 'utf-8') return new TextDecoder(encoding).decode(bytes);
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

function unescaped(text: string, escape: RegExp): Buffer {
  const bytes = Buffer.from(text).toString('latin1');
  return Buffer.from(
    bytes.replace(escape, (_match, hex: string) => String.fromCharCode(parseInt(hex, 16))),
    'latin1',
  );
}

/** RFC 8187, as in UTF-8''a%20b.txt. One that cannot be read gives way to the plain name. */
function extendedName(value = ''): string {
  const [, label = '', escaped = ''] = /^([\w-]*)'[^']*'(.*)$/.exec(value) ?? [];
  const encoding = encodingName(label || 'utf-8');
  const bytes = unescaped(escaped, /%([\da-f]{2})/gi);
  return encoding === undefined || (encoding === 'utf-8' && !isUtf8(bytes)) ? '' : decode(bytes, encoding);
}

/** RFC 2231, which splits a name into filename*0, filename*1 and so on. */
function continuedName(parameters: Readonly<Record<string, string | undefined>>): string {
  if (parameters.filename) return '';
  let name = '';
  for (let index = 0; ; index++) {
    const part = parameters[`filename*${index}*`] ?? parameters[`filename*${index}`];
    if (part === undefined) return parameters['filename*0*'] === undefined ? name : extendedName(name);
    name += part;
  }
}

/** RFC 2047, as in =?UTF-8?B?w6k=?=, which belongs to mail. */
function withoutWords(name: string): string {
  return name.replace(
    /=\?([\w-]{1,40})\?([bq])\?([^?]*)\?=(?:\s+(?==\?))?/gi,
    (_match, label: string, form: string, text: string) =>
      decode(
        /b/i.test(form) ? Buffer.from(text, 'base64') : unescaped(text.replaceAll('_', ' '), /=([\da-f]{2})/gi),
        label,
      ),
  );
}
