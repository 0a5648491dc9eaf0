import { unescape } from 'node:querystring';
import { startOf, unshownIn, valuesIn, valuesOf, type Sender } from '../../policy/errors/sent-values.js';
import type { Outcome } from '../../policy/outcome/outcome.js';
import type { CallRequest, Reply } from '../../policy/vocabulary.js';
import { isRecord } from '../request/fields.js';
import { harmlessHeaders } from '../request/headers.js';

const longestDetail = 200;
/** More than is shown, so that a secret at the end is still recognised. */
const longestRead = 2000;
const mask = '***';

/** The server's own reason for a failed reply, as one short line with none of the request's secrets. */
export function errorDetail(call: Sender, { reply, raw }: Outcome, proxyLogin: string | undefined): string | undefined {
  const reason = reply && reasonIn(bodyOf(reply), 0);
  const { request } = call;
  if (!reason || !request) return undefined;
  const headers = [request.headers, raw?.requestHeaders ?? {}, ...(call.attemptHeaders ?? [])];
  const secrets = secretsOf(request, call.summary?.url, [...headers, { login: proxyLogin ?? '' }]);
  const characters = [...without(secrets, oneLine(reason.slice(0, longestRead)))];
  if (characters.length > longestDetail) return `${characters.slice(0, longestDetail).join('')}…`;
  return characters.join('').replace(/\.$/, '') || undefined;
}

/** A body that was asked for as text or bytes may be JSON all the same. A page of HTML or XML has no one line to give. */
function bodyOf({ body, headers }: Reply): unknown {
  if (typeof body !== 'string' && !Buffer.isBuffer(body)) return body;
  if (typeof body !== 'string' && !/^(?:text\/plain|$)|json/i.test(headers['content-type'] ?? '')) return undefined;
  const text = startOf(body).trim();
  if (text.startsWith('<') || text.includes('\ufffd')) return undefined;
  try {
    return /^[{["]/.test(text) ? JSON.parse(text) : text;
  } catch {
    return text;
  }
}

const sentenceFields = ['detail', 'error_description', 'message', 'Message', 'msg', 'error_message', 'errorMessage'];
const otherFields = ['error', 'errors', 'title', 'description', 'reason'];

/** RFC 9457's `detail` and `title`, and the usual shapes of `error` and `message`. */
function reasonIn(body: unknown, depth: number): string | undefined {
  if (typeof body === 'string') return body.trim() || undefined;
  if (depth === 4) return undefined;
  const inner = (value: unknown): string | undefined => reasonIn(value, depth + 1);
  if (Array.isArray(body)) return body.slice(0, 3).map(inner).filter(Boolean).join('; ') || undefined;
  if (!isRecord(body)) return undefined;
  const reason = [...sentenceFields, ...otherFields].map((name) => inner(body[name])).find(Boolean);
  const heading = [body.title, body.error].find((each) => typeof each === 'string' && each.length <= 80) as string;
  return reason && heading && !reason.includes(heading) ? `${heading.replace(/\.$/, '')}: ${reason}` : reason;
}

function oneLine(text: string): string {
  return text
    .replace(/\p{Cf}|\p{Cs}/gu, '')
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
}

const secretName = /pass|secret|token|key|auth|cred|session|sig|code|pin|otp|cv[cv]|card|ssn|iban|assertion/i;
/** A field of JSON or of a form, and its value. */
const field = /"([^"\\]{1,60})"\s*:\s*(?:"((?:[^"\\]|\\.){0,2000})"|(\d+))|(?:^|[?&])([^=&?"]{1,60})=([^&]*)/g;
const schemes = /^(?:bearer|basic|digest|token|true|false)$/i;
/** Shorter text turns up in a sentence by chance. A value whose name says that it is secret may be shorter. */
const shortestValue = 6;
const shortestSecret = 3;

/** Every header, query and hidden path could be a secret. In a body, what has a secret's name is one, and what looks like a key. */
function secretsOf(request: CallRequest, shown: string | undefined, all: Array<CallRequest['headers']>): string[] {
  const { url, body, fields = {} } = request;
  const headers = all.flatMap((each) => Object.entries(each)).filter(([name]) => !harmlessHeaders.has(name));
  const pairs = [url, startOf(body)].flatMap((text) =>
    Array.from(text.matchAll(field), ([, key, string, digits, name, value]) => [
      key ?? name,
      string ?? digits ?? value,
    ]),
  );
  const named = [...headers, ...pairs, ...Object.entries(fields)].filter(([name]) => secretName.test(String(name)));
  const looksLikeKey = (value: string): boolean => /^\S{12,}$/.test(value) && /\d|_/.test(value);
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

function spellingsOf(secret: string): string[] {
  const plain = [secret, unescape(secret), unescape(secret.replaceAll('+', ' ')), secret.replace(/\\(.)/g, '$1')];
  const encoded = plain.flatMap((each) => [JSON.stringify(each).slice(1, -1), encodeURIComponent(oneLine(each))]);
  return [...plain, ...encoded].map((each) => oneLine(each).toLowerCase()).filter(Boolean);
}

/** A server may also quote only the start or the end of a key, so any long word that lies within a secret goes too. */
function without(secrets: string[], text: string): string {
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
