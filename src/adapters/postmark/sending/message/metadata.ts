import * as z from 'zod';
import { isObject } from '../../fields/validate.js';

export const sendIdKey = 'send-id';
/** Names the request that carried a message, so that one search finds all of that request's messages. */
export const chunkKey = 'send-chunk';

export const longestValue = 80;
const longestKey = 20;
const mostFields = 10;

export type Metadata = Readonly<Record<string, string | number | boolean | null | undefined>>;

/** A Map has no fields that JSON would write, and would be sent as nothing. */
const isPlain = (value: unknown): boolean => isObject(value) && !(Symbol.iterator in value);

export const metadata = z.custom<Metadata>(isPlain, 'expected an object').superRefine((given, context) => {
  const refuse = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', message, path });
  const keys = keysOf(given);
  if (keys.length > mostFields) refuse(`expected at most ${mostFields} fields`);
  if (new Set(keys.map(fold)).size < keys.length) refuse('expected keys that differ in more than case');
  for (const key of keys) {
    const value = given[key] ?? '';
    if (isLonger(key, longestKey)) refuse(`expected a key of at most ${longestKey} characters`, key);
    if (!['string', 'number', 'boolean'].includes(typeof value)) refuse('expected text', key);
    else if (isLonger(String(value), longestValue)) refuse(`expected at most ${longestValue} characters`, key);
  }
});

/** Postmark does not say how it counts characters here, so an emoji counts as one. */
export function isLonger(text: string, limit: number): boolean {
  return text.length > limit && (text.length > 2 * limit || [...text].length > limit);
}

function fold(key: string): string {
  return key.toLowerCase();
}

function keysOf(fields: Metadata | null | undefined): string[] {
  return Object.keys(fields ?? {}).filter((key) => fields?.[key] !== undefined);
}

/** Postmark ignores the case of keys. */
export function readField(fields: Metadata | null | undefined, key: string): string | undefined {
  const found = keysOf(fields).find((each) => fold(each) === key);
  return found === undefined ? undefined : String(fields?.[found] ?? '');
}

/** Whether `key` can be added without replacing a field or passing the limit. */
export function hasRoom(fields: Metadata | null | undefined, key: string): boolean {
  return keysOf(fields).length < mostFields && readField(fields, key) === undefined;
}
