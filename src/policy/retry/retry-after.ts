import { readDuration } from '../time/duration.js';
import { parseHttpDate } from '../time/http-date.js';
import type { ResponseHeaders } from '../vocabulary.js';
import { spentResets, type QuotaContext } from '../time/quota-headers.js';

const decimal = /^(?:\d+(?:\.\d*)?|\.\d+)$/;
const timestamp = /^\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)$/;
const length = /\d{1,12}(?:\.\d{1,12})?(?:ms|s|m|h|d)/gy;

// As a wait, 10^9 s is 31 years; as a moment it is 2001. The same goes for 10^12 ms.
const unixSeconds = 1e9;
const unixMilliseconds = 1e12;

/** The wait that a failed reply asks for, in milliseconds. `now` is Unix time, used if the reply has no `Date`. */
export function readRetryAfter(headers: ResponseHeaders, now: number, context?: QuotaContext): number | undefined {
  let sentAt: number | undefined;
  return (
    longest(headers['retry-after-ms'], readMilliseconds) ??
    longest(headers['x-ms-retry-after-ms'], readMilliseconds) ??
    longest(headers['retry-after'], (value) => readWait(value, (sentAt ??= serverTime(headers, now)))) ??
    readQuotaWait(headers, now, context)
  );
}

/** How long a reply's rate-limit headers say that the quota stays spent; `undefined` while some is left. */
export function readQuotaWait(headers: ResponseHeaders, now: number, context: QuotaContext = {}): number | undefined {
  for (const resets of spentResets(headers, context)) {
    const sentAt = serverTime(headers, now);
    const wait = longest(resets.join(), (reset) => readLength(reset) ?? readWait(reset, sentAt));
    if (wait !== undefined) return wait;
  }
  return undefined;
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

/** A length of time as Go writes it, such as `6m0s`. */
function readLength(text: string): number | undefined {
  const parts = text.match(length);
  if (parts?.join('') !== text) return undefined;
  return wholeMilliseconds(parts.reduce((sum, part) => sum + (readDuration(part) ?? 0), 0));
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
