import { unescape } from 'node:querystring';
import { startOf, unshownIn, valuesIn, valuesOf } from '../../../policy/errors/sent-values.js';
import type { CallRequest } from '../../../policy/vocabulary.js';
import { harmlessHeaders } from '../../request/headers.js';

// Finds a request's secrets, and takes them out of a server's text.

const mask = '***';

export function oneLine(text: string): string {
  return text
    .replace(/\p{Cf}|\p{Cs}/gu, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}

const secretName = /pass|pwd|secret|token|key|auth|cred|session|sig|code|pin|otp|cv[cv]|card|ssn|iban|assertion/i;
/** A name and its value: in a form, in XML, and in JSON that is too long to be read whole. */
const fieldPatterns = [
  /(?:^|[?&])([^=&?"]{1,60})=([^&]*)/g,
  /<([\w:.-]{1,60})[^<>]{0,200}>([^<]+)/g,
  /"([^"\\]{1,60})"\s*:\s*"((?:[^"\\]|\\.){0,2000})"/g,
  /"([^"\\]{1,60})"\s*:\s*(\d+)/g,
];
/** Such as `max_tokens=9000`. */
const isCount = (name: string, value: unknown): boolean => /tokens$/i.test(name) && /^\d+$/.test(String(value));
const schemes = /^(?:bearer|basic|digest|token|true|false)$/i;
/** Shorter text turns up in a sentence by chance. A value whose name says that it is secret may be shorter. */
const shortestValue = 6;
const shortestSecret = 3;

/** Every header, query and hidden path could be a secret. In a body, what has a secret's name is one, and what looks like a key. */
export function secretsOf(
  request: CallRequest,
  shown: string | undefined,
  all: Array<CallRequest['headers']>,
): string[] {
  const { url, body, fields = {} } = request;
  const headers = all.flatMap((each) => Object.entries(each)).filter(([name]) => !harmlessHeaders.has(name));
  const named = [...headers, ...fieldsIn(url), ...fieldsIn(startOf(body)), ...Object.entries(fields)].filter(
    ([name, value]) => secretName.test(name) && !isCount(name, value),
  );
  const looksLikeKey = (value: string): boolean => /^[^\s"]{12,}$/.test(value) && /\d|_/.test(value);
  const values = [
    ...headers.flatMap(([name, value]) => valuesOf({ [name]: value })),
    ...unshownIn(url, shown),
    ...valuesIn(body).filter(looksLikeKey),
  ];
  const secrets = [
    ...values.filter(({ length }) => length >= shortestValue),
    ...named
      .flatMap(([, value]) => valuesOf({ value: String(value) }))
      .filter(({ length }) => length >= shortestSecret),
  ];
  return [...new Set(secrets.filter((secret) => !schemes.test(secret)).flatMap(spellingsOf))];
}

/** Each value with its name. In JSON, a value under a secret's name takes that name, however deep it lies. */
function fieldsIn(text: string): Array<[string, unknown]> {
  try {
    const fields: Array<[string, unknown]> = [['', JSON.parse(text)]];
    for (const [name, value] of fields) {
      if (typeof value !== 'object' || value === null) continue;
      const inherits = Array.isArray(value) || secretName.test(name);
      for (const [key, inner] of Object.entries(value)) fields.push([inherits ? name : key, inner]);
    }
    return fields.filter(([, value]) => typeof value !== 'object');
  } catch {
    const matches = fieldPatterns.flatMap((pattern) => [...text.matchAll(pattern)]);
    return matches.map(([, name = '', value]) => [name, value]);
  }
}

function spellingsOf(secret: string): string[] {
  const plain = [secret, unescape(secret), unescape(secret.replaceAll('+', ' ')), secret.replace(/\\(.)/g, '$1')];
  const encoded = plain.flatMap((each) => [JSON.stringify(each).slice(1, -1), encodeURIComponent(oneLine(each))]);
  const bytes = secret.length < shortestValue ? [] : [Buffer.from(secret)];
  const digits = bytes.flatMap((each) => [each.toString('base64').replace(/=+$/, ''), each.toString('hex')]);
  return [...plain, ...encoded, ...digits].map((each) => oneLine(each).toLowerCase()).filter(Boolean);
}

/** A server may also quote only the start or the end of a key, so any long word that lies within a secret goes too. */
export function without(secrets: string[], text: string): string {
  const lower = text.toLowerCase();
  const found = secrets
    .filter((secret) => lower.includes(secret))
    .sort((first, second) => second.length - first.length);
  const escaped = found.map((secret) => secret.replace(/[^\w\s]/g, (sign) => `\\u${hexOf(sign)}`));
  const masked = found.length > 0 ? text.replace(new RegExp(escaped.join('|'), 'gi'), mask) : text;
  return masked.replace(/[\w+/=-]{8,}/g, (word) =>
    /[\d_]|[a-z][A-Z]/.test(word) && secrets.some((secret) => secret.includes(word.toLowerCase())) ? mask : word,
  );
}

function hexOf(sign: string): string {
  return sign.charCodeAt(0).toString(16).padStart(4, '0');
}
