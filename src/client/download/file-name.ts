import { extname } from 'node:path';
import { unescape } from 'node:querystring';
import type { Reply } from '../../policy/vocabulary.js';
import { nameInDisposition } from './disposition.js';

/** File systems allow 255 bytes; the rest is room for a number. */
const longestName = 200;

/** The name to save a reply under. It comes from the server, so it is made a plain name that is not hidden. */
export function fileNameOf({ headers, url }: Reply): string {
  const named = nameInDisposition(headers['content-disposition'] ?? '');
  return plainName(named) || plainName(unescape(new URL(url).pathname)) || 'download';
}

function plainName(given: string): string {
  const last = given.slice(Math.max(given.lastIndexOf('/'), given.lastIndexOf('\\')) + 1);
  // Windows refuses these characters, and drops a final dot or space. Bidi marks can disguise an extension.
  const characters = [...last.replace(/[\p{Cc}\p{Bidi_C}<>:"|?*]/gu, '_')];
  const isKept = (character: string): boolean => character !== '.' && character.trim() !== '';
  const name = characters
    .slice(Math.max(0, characters.findIndex(isKept)), characters.findLastIndex(isKept) + 1)
    .join('');

  const extension = Buffer.byteLength(extname(name)) <= 20 ? extname(name) : '';
  const stem = [...name.slice(0, name.length - extension.length)].slice(0, longestName);
  while (Buffer.byteLength(stem.join('') + extension) > longestName) stem.pop();
  const isDevice = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(name);
  return (isDevice ? '_' : '') + stem.join('') + extension;
}
