import { invalidOption } from '../../policy/errors/classes.js';
import { digestHeaders } from '../decode/content-coding.js';
import { escapeUtf8, isRecord, scalarText } from './fields.js';
import { hasMethods, tagOf } from './sources/recognize.js';

/** Names are lower case. */
export type HeaderMap = Record<string, string | string[]>;

export const tokenPattern = /^[\w!#$%&'*+.^`|~-]+$/;
/** These describe the connection, which is the transport's business. They arrive when headers are forwarded whole. */
const connectionHeaders = new Set(['transfer-encoding', 'keep-alive', 'upgrade', 'expect', 'connection']);
const contentHeaders = ['content-type', 'content-length', 'content-encoding', 'content-language', 'transfer-encoding'];
/** All that describe a request's body, and so are dropped with it. */
export const bodyHeaders = [...contentHeaders, ...digestHeaders, 'content-location'];
/** All that may go to another origin. Any other header could be a credential. */
export const harmlessHeaders: ReadonlySet<string> = new Set([
  ...contentHeaders,
  'accept',
  'accept-encoding',
  'accept-language',
  'user-agent',
  'range',
  'if-range',
]);
const forbiddenInValue = /[^\t -~\x80-\xff]/;

/** Not a spread: V8 makes a new hidden class for each property that is added to a spread's result. */
export function copyHeaders(headers: Readonly<HeaderMap>): HeaderMap {
  const copy: HeaderMap = {};
  for (const name in headers) {
    const value = headers[name] as string | string[];
    copy[name] = typeof value === 'string' ? value : [...value];
  }
  return copy;
}

/** Checks `given` and lays it over a copy of `base`. */
export function mergeHeaders(base: Readonly<HeaderMap>, given: unknown): HeaderMap {
  const headers = copyHeaders(base);
  const record = isRecord(given) && !(Symbol.iterator in given) ? given : readHeadersObject(given);
  for (const name of Object.keys(record)) {
    // The name is not quoted: a bad one is often a whole header line, secret and all.
    if (!tokenPattern.test(name))
      throw invalidOption('headers', 'a name holds a space, colon or other character that names cannot');
    const value = record[name];
    const key = name.toLowerCase();
    if (connectionHeaders.has(key) && !(key === 'connection' && value === 'close')) continue;
    if (value === undefined || (Array.isArray(value) && value.length === 0)) delete headers[key];
    else headers[key] = Array.isArray(value) ? value.map((item) => headerText(name, item)) : headerText(name, value);
  }
  return headers;
}

/** A Headers of any package. Not all of them give their class a name. */
function readHeadersObject(given: unknown): Record<string, unknown> {
  if (!['Headers', 'Object'].includes(tagOf(given)) || !hasMethods(given, Symbol.iterator, 'get'))
    throw invalidOption('headers', 'expected an object or Headers');
  const headers = given as Headers;
  return Object.fromEntries(Array.from(headers, ([name]) => [name, headers.get(name)]));
}

function headerText(name: string, value: unknown): string {
  const text = scalarText(value);
  if (text === undefined || forbiddenInValue.test(text)) {
    throw invalidOption(
      `headers.${name}`,
      'expected text or a number, with no line break and no character beyond Latin-1',
    );
  }
  return text;
}

export function addCookies(header: string | string[] | undefined, cookies: string): string {
  return [header ?? [], cookies].flat().join('; ');
}

/** A value goes as it is if a cookie can hold it, and percent-encoded if not. */
export function encodeCookies(cookies: Readonly<Record<string, string | undefined>>): string {
  const encode = (name: string, value: string): string =>
    /^[!#-+\--:<-[\]-~]*$/.test(value) ? value : escapeUtf8(value, `cookies.${name}`);
  return Object.entries(cookies)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encode(name, value)}`))
    .join('; ');
}

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
