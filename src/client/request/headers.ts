import { invalidOption } from '../../policy/errors.js';
import { isRecord, scalarText } from './fields.js';

/** Names are lower case. */
export type HeaderMap = Record<string, string | string[]>;

export const tokenPattern = /^[\w!#$%&'*+.^`|~-]+$/;
const forbiddenInValue = /[^\t -~\x80-\xff]/;

/** Checks `given` and lays it over a copy of `base`. */
export function mergeHeaders(base: Readonly<HeaderMap>, given: unknown): HeaderMap {
  const headers = { ...base };
  const record = isRecord(given) ? given : given instanceof Headers ? Object.fromEntries(given) : undefined;
  if (!record) throw invalidOption('headers', 'expected an object or Headers');
  for (const name of Object.keys(record)) {
    // The name is not quoted: a bad one is often a whole header line, secret and all.
    if (!tokenPattern.test(name))
      throw invalidOption('headers', 'a name holds a space, colon or other character that names cannot');
    const value = record[name];
    const key = name.toLowerCase();
    if (value === undefined || (Array.isArray(value) && value.length === 0)) delete headers[key];
    else headers[key] = Array.isArray(value) ? value.map((item) => headerText(name, item)) : headerText(name, value);
  }
  return headers;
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

export function basicAuthorization(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}
