import { invalidOption } from '../../policy/errors/classes.js';
import { isSearchParams } from './sources/recognize.js';

/** Each name with its values. A name with none was set to `undefined`, which removes it. */
export type FieldList = ReadonlyMap<string, readonly string[]>;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** The text of a value that has one obvious spelling. */
export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  const spellable = typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value);
  return spellable ? String(value) : undefined;
}

/** Checks a query or form. A name in `given` replaces all the values that `base` has for it. */
export function mergeFields(option: string, base: FieldList | undefined, given: unknown): FieldList {
  const fields = new Map(base);
  if (isSearchParams(given)) {
    const own = new Map<string, string[]>();
    for (const [name, value] of given) {
      if (own.get(name)?.push(value) === undefined) own.set(name, [value]);
    }
    for (const [name, values] of own) fields.set(name, values);
    return fields;
  }
  if (!isRecord(given) || Symbol.iterator in given)
    throw invalidOption(option, 'expected an object or URLSearchParams');
  for (const [name, value] of Object.entries(given)) {
    const values: string[] = [];
    for (const item of Array.isArray(value) ? (value as unknown[]) : [value]) {
      if (item === undefined || item === null) continue;
      const text = item instanceof Date && !Number.isNaN(item.getTime()) ? item.toISOString() : scalarText(item);
      if (text === undefined) {
        throw invalidOption(`${option}.${name}`, 'expected text, a number, a boolean, a Date, or an array of those');
      }
      values.push(text);
    }
    fields.set(name, values);
  }
  return fields;
}

/** Percent-encodes `text`, the value of the option at `path`. */
export type Escape = (text: string, path: string) => string;

export const escapeUtf8: Escape = (text, path) => {
  try {
    return encodeURIComponent(text);
  } catch {
    throw invalidOption(path, 'holds half of a surrogate pair, which has no encoding');
  }
};

export function encodeFields(
  option: string,
  fields: Iterable<readonly [string, readonly string[]]>,
  escape: Escape,
): string {
  const pairs: string[] = [];
  for (const [name, values] of fields) {
    const path = `${option}.${name}`;
    for (const value of values) pairs.push(`${escape(name, path)}=${escape(value, path)}`);
  }
  return pairs.join('&');
}
