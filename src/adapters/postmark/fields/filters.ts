import * as z from 'zod';
import { integer, optional, text } from './input.js';

/** Searches reach this many items: `offset + count` cannot pass it. */
export const searchWindow = 10_000;
export const largestPage = 500;

let easternClock: Intl.DateTimeFormat | undefined;

/** Postmark reads the time in a filter as US Eastern, and takes no offset. */
export function toEastern(date: Date): string {
  easternClock ??= new Intl.DateTimeFormat('en-US', {
    timeZone: 'America/New_York',
    hourCycle: 'h23',
    year: 'numeric',
    month: '2-digit',
    day: '2-digit',
    hour: '2-digit',
    minute: '2-digit',
    second: '2-digit',
  });
  const parts = Object.fromEntries(easternClock.formatToParts(date).map(({ type, value }) => [type, value]));
  return `${parts.year}-${parts.month}-${parts.day}T${parts.hour}:${parts.minute}:${parts.second}`;
}

const textOrDate = z.union([z.string(), z.date()], 'expected text or a valid Date');
const time = textOrDate.transform((value) => (typeof value === 'string' ? value : toEastern(value)));
const day = textOrDate.transform((value) => (typeof value === 'string' ? value : toEastern(value).slice(0, 10)));

// The official SDK spells these in camel case and Postmark's documentation in lower case. Postmark reads both.
export const byTime = optional({ fromDate: time, toDate: time, fromdate: time, todate: time });
export const byDay = optional({ fromDate: day, toDate: day, fromdate: day, todate: day });
export const byStream = optional({ messageStream: text, messagestream: text });

export const pageFields = optional({ count: integer, offset: integer });

/** Postmark requires both. */
export const paged = {
  count: pageFields.count.transform((count) => count || 100),
  offset: pageFields.offset.transform((offset) => offset ?? 0),
};
