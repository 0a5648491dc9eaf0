import { readCsv } from '../../src/client/decode/csv/index.js';
import { resolveLinks } from '../../src/client/decode/links.js';
import { UnreadableBody } from '../../src/client/decode/text.js';
import { fillPath } from '../../src/client/request/url.js';
import { fileNameOf } from '../../src/client/download/file-name.js';
import { OptionsError, parseDuration } from '../../src/index.js';
import { readRetryAfter } from '../../src/policy/retry/retry-after.js';

const wait = (name) => (text) => readRetryAfter({ [name]: text, date: text, 'x-ratelimit-remaining': '0' }, 0);
const waitPieces = [
  '1',
  '.',
  ',',
  ' ',
  '-',
  ';',
  '"',
  '\\',
  'r=0',
  't=',
  'Sun, 06 Nov 1994 08:49:37 GMT',
  'Nov',
  ':',
  '9999999999',
];
const isWait = (result) => result === undefined || (Number.isSafeInteger(result) && result >= 0);

/** The parsers that we wrote: what each may throw and return, and the pieces that its hard inputs are made of. */
export const parsers = {
  'Retry-After': { parse: wait('retry-after'), pieces: waitPieces, isValid: isWait },
  RateLimit: { parse: wait('ratelimit'), pieces: waitPieces, isValid: isWait },
  'X-RateLimit-Reset': { parse: wait('x-ratelimit-reset'), pieces: waitPieces, isValid: isWait },
  durations: {
    parse: parseDuration,
    throws: OptionsError,
    pieces: ['1', '.', ' ', 'm', 's', 'd', '-', 'e'],
    isValid: (result) => Number.isFinite(result) && result >= 0,
  },
  'path templates': {
    parse: (text) => fillPath(text, { a: 'x/y', dot: '.' }),
    throws: OptionsError,
    pieces: ['{', '}', 'a', '{a}', '{dot}', '/', '.', '%7B', '%2e'],
    isValid: (result, text) => result.split('/').length === text.split('/').length,
  },
  CSV: {
    parse: (text) => readCsv(Buffer.from(text), undefined, 'text/csv', {}),
    throws: UnreadableBody,
    pieces: ['a', ',', ';', '\t', '"', '\n', '\r', ' ', 'sep=', '1', 'a,b\n', '\0', 'é'],
    isValid: (rows) => rows.every((row) => Object.values(row).every((cell) => typeof cell === 'string')),
  },
  links: {
    parse: (text) => resolveLinks(text, 'http://site.test/'),
    pieces: ['<a ', '<img srcset="', 'href=', '"', '>', ',', ' ', 'x', '&amp;', '<!--'],
    isValid: (result) => typeof result === 'string',
  },
  'file names': {
    parse: (text) =>
      fileNameOf({ headers: { 'content-disposition': `attachment; filename="${text}"` }, url: 'http://site.test/' }),
    pieces: ['.', '/', '\\', ' ', 'a', '"', '%2F', '\0'],
    isValid: (name) => /^[^./\\\0][^/\\\0]*$/.test(name) && Buffer.byteLength(name) < 255,
  },
};

/** Long runs of one or two pieces with an odd ending: what makes a careless parser backtrack. */
export function hardInputs({ pieces }, length) {
  const runs = pieces.flatMap((piece, index) => [piece, piece + pieces[(index + 1) % pieces.length]]);
  return runs.map((run) => `${pieces[1]}${run.repeat(Math.ceil(length / run.length))}!`);
}

/** Whether the parser gave a valid result or its own kind of error. */
export async function behaves({ parse, throws, isValid }, text) {
  try {
    return isValid(await parse(text), text);
  } catch (error) {
    if (throws && error instanceof throws) return true;
    throw error;
  }
}
