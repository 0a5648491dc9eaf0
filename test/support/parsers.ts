import { hasOnlyQueries } from '../../src/adapters/github/graphql.js';
import { addresses, countAddresses } from '../../src/adapters/postmark/sending/message/address.js';
import { readRequestDirectives } from '../../src/client/cache/directives.js';
import { readCsv } from '../../src/client/decode/csv/index.js';
import { assertJsonFits } from '../../src/client/decode/json-limits.js';
import { resolveLinks } from '../../src/client/decode/links.js';
import { UnreadableBody } from '../../src/client/decode/text.js';
import { fillPath } from '../../src/client/request/url.js';
import { fileNameOf } from '../../src/client/download/file-name.js';
import { nextByHeader } from '../../src/client/paginate/next-page.js';
import { OptionsError, parseDuration, parsePolicy } from '../../src/index.js';
import { describeBadJson } from '../../src/policy/errors/bad-json.js';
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
const quota = (headersOf) => (text) => readRetryAfter(headersOf(text), 0, { throttled: true });
const jsonPieces = [
  '[',
  '{',
  ']',
  '}',
  '"',
  '\\',
  ',',
  ':',
  '"a":',
  '"1":',
  '1',
  '.',
  '-',
  'e',
  'nul',
  ' ',
  '\n',
  '\\u',
];
const addressPieces = ['a', '"', '\\', '\\"', '@', 'a@b', ',', ';', ':', '<', '>', '(', ')', ' ', '\r\n'];
const isWait = (result) => result === undefined || (Number.isSafeInteger(result) && result >= 0);

/** The parsers that we wrote: what each may throw and return, and the pieces that its hard inputs are made of. */
export const parsers = {
  'Retry-After': { parse: wait('retry-after'), pieces: waitPieces, isValid: isWait },
  RateLimit: {
    parse: quota((text) => ({ ratelimit: `${text}, "b";r=0`, 'ratelimit-policy': text })),
    pieces: ['1', '"', '\\', ',', ';', ' ', '=', '.', ';r=0', ';t=', ';a=0;w=', ';q=0', 'remaining=0,', 'reset=1,'],
    isValid: isWait,
  },
  'lists of windows': {
    parse: quota((text) => ({
      'x-ratelimit-limit': text.slice(1),
      'x-ratelimit-remaining': `0,${text}`,
      'x-ratelimit-reset': text,
    })),
    pieces: [
      '1',
      '0',
      ',',
      '0,',
      '.',
      '-',
      ';',
      ' ',
      'ms',
      '9d',
      'Sun, ',
      '06 Nov 1994 08:49:37 GMT',
      '2026-01-01T00:00Z',
    ],
    isValid: isWait,
  },
  'X-RateLimit-Reset': { parse: wait('x-ratelimit-reset'), pieces: waitPieces, isValid: isWait },
  Link: {
    parse: (link) => nextByHeader({ headers: { link }, url: 'http://site.test/' }),
    pieces: ['<', '>', '</2>', ';', ',', '"', '\\', ' ', '=', 'rel=', 'next', '; rel=next', '; anchor=', '\xe9'],
    isValid: (turn) => turn === undefined || turn.fault?.code === 'BAD_LINK' || !/[<>]/.test(turn.link ?? '<'),
  },
  'Cache-Control': {
    parse: (text) => readRequestDirectives({ 'cache-control': text }),
    pieces: ['max-age', '=', '"', '\\', ',', ' ', '1', '-', '9999999999', 'max-stale', 'min-fresh=', 'no-cache'],
    isValid: ({ maxAge, minFresh, maxStale }) => [maxAge, minFresh, maxStale].every((time) => time >= 0),
  },
  'policy files': {
    parse: parsePolicy,
    throws: OptionsError,
    pieces: ['{', '{"retry":', '}', '{"attempts":', '"timeout":', '[', ']', ',', '"', '1', '"2s"', 'false', ' ', '\0'],
    isValid: (policy) => typeof policy === 'object',
  },
  'lists in policy files': {
    parse: (statuses) => parsePolicy({ retry: { statuses } }),
    throws: OptionsError,
    pieces: ['503', ',', '503,', ' ', '.', '-', 'x', 'true'],
    isValid: ({ retry }) => retry.statuses.every(Number.isInteger),
  },
  'JSON, for its size': {
    // Short text is not looked at.
    parse: (text) => assertJsonFits(text + '['.repeat(10_001)),
    throws: UnreadableBody,
    pieces: jsonPieces,
    isValid: (result) => result === undefined,
  },
  'JSON, for its mistake': {
    parse: describeBadJson,
    pieces: jsonPieces,
    isValid: (result) => /^is not valid JSON(?:: it [a-zA-Z ]+| at line \d+)$/.test(result),
  },
  'mail addresses': {
    parse: (text) => addresses.safeParse({ name: text, email: text }).data,
    pieces: addressPieces,
    isValid: (field) => field === undefined || (!/[\r\n]/.test(field) && countAddresses(field) <= 1),
  },
  'lists of mail addresses': {
    parse: countAddresses,
    pieces: addressPieces,
    isValid: (count, text) => count < text.split('@').length,
  },
  GraphQL: {
    parse: hasOnlyQueries,
    pieces: ['{', '"', '"""', '\\', '}', '(', '#', '\n', ' ', 'query', 'mutation'],
    isValid: (reads, text) => !reads || !/^\s*mutation/.test(text),
  },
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
