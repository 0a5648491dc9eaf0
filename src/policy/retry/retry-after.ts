import { parseHttpDate } from '../time/http-date.js';
import type { ResponseHeaders } from '../vocabulary.js';

const decimal = /^(?:\d+(?:\.\d*)?|\.\d+)$/;
const timestamp = /^\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)$/;
const quotaHeaders = [
  ['ratelimit-remaining', 'ratelimit-reset'],
  ['x-ratelimit-remaining', 'x-ratelimit-reset-after'],
  ['x-ratelimit-remaining', 'x-ratelimit-reset'],
  ['x-rate-limit-remaining', 'x-rate-limit-reset'],
] as const;

// As a wait, 10^9 s is 31 years; as a moment it is 2001. The same goes for 10^12 ms.
const unixSeconds = 1e9;
const unixMilliseconds = 1e12;

/** The wait that a failed reply asks for, in milliseconds. `now` is Unix time, used if the reply has no `Date`. */
export function readRetryAfter(headers: ResponseHeaders, now: number): number | undefined {
  return (
    longest(headers['retry-after-ms'], readMilliseconds) ??
    longest(headers['x-ms-retry-after-ms'], readMilliseconds) ??
    longest(headers['retry-after'], (value) => readWait(value, serverTime(headers, now))) ??
    readQuotaWait(headers, now)
  );
}

/** How long a reply's rate-limit headers say that the quota stays spent; `undefined` while some is left. */
export function readQuotaWait(headers: ResponseHeaders, now: number): number | undefined {
  let wait = headers.ratelimit === undefined ? undefined : readRateLimitList(headers.ratelimit);
  for (const [remaining, reset] of quotaHeaders) {
    if (wait !== undefined) break;
    const left = headers[remaining];
    if (left === undefined || !left.split(',').some((item) => isZero(withoutParameters(item)))) continue;
    wait = longest(headers[reset], (value) => readWait(withoutParameters(value), serverTime(headers, now)));
  }
  return wait;
}

function isZero(text: string | undefined): boolean {
  return text !== undefined && decimal.test(text) && Number(text) === 0;
}

function withoutParameters(item: string): string {
  return (item.split(';', 1)[0] as string).trim();
}

function serverTime(headers: ResponseHeaders, now: number): number {
  return parseHttpDate(headers.date ?? '', now) ?? now;
}

function longest(list: string | undefined, read: (item: string) => number | undefined): number | undefined {
  if (list === undefined) return undefined;
  let result: number | undefined;
  for (const item of list.split(',')) {
    const wait = read(item.trim());
    if (wait !== undefined && (result === undefined || wait > result)) result = wait;
  }
  return result;
}

function wholeMilliseconds(value: number): number {
  // toFixed drops binary noise first, or 1.1 s would round up to 1101 ms.
  return Math.min(Math.ceil(Number(value.toFixed(6))), Number.MAX_SAFE_INTEGER);
}

function readMilliseconds(text: string): number | undefined {
  return decimal.test(text) ? wholeMilliseconds(Number(text)) : undefined;
}

function readSeconds(text: string): number | undefined {
  return decimal.test(text) ? wholeMilliseconds(Number(text) * 1000) : undefined;
}

/** Seconds, a Unix time, or a date as HTTP or RFC 3339 writes it. */
function readWait(text: string, now: number): number | undefined {
  const number = decimal.test(text) ? Number(text) : undefined;
  if (number !== undefined && number < unixSeconds) return readSeconds(text);
  const moment = number === undefined ? parseDate(text, now) : number < unixMilliseconds ? number * 1000 : number;
  return moment === undefined || moment < now ? undefined : wholeMilliseconds(moment - now);
}

function parseDate(text: string, now: number): number | undefined {
  return timestamp.test(text) ? Date.parse(text) || undefined : parseHttpDate(text, now);
}

/** The IETF draft's list, `"name";r=0;t=12, …`, or its older dictionary, `limit=60, remaining=0, reset=9`. */
function readRateLimitList(list: string): number | undefined {
  const withoutNames = list.replace(/"(?:[^"\\]|\\.?)*(?:"|$)/gs, '').toLowerCase();
  const read = (text: string, remaining: string, reset: string): number | undefined => {
    const pairs = text.split(/[;,]/).map((pair) => pair.split('=').map((part) => part.trim()));
    const isSpent = pairs.some(([name, value]) => name === remaining && isZero(value));
    const resets = isSpent ? pairs.flatMap(([name, value = '']) => (name === reset ? value : [])) : [];
    return longest(resets.join(), readSeconds);
  };
  return longest(withoutNames, (item) => read(item, 'r', 't')) ?? read(withoutNames, 'remaining', 'reset');
}
