import { isDate } from 'node:util/types';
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

/** `'indexed'` is Stripe's way, which numbers the items of every array and gives dates in Unix seconds. */
export type FieldStyle = 'repeated' | 'indexed';

const deepestField = 32;

/** Checks a query or form. A name in `given` replaces all the values that `base` has for it. */
export function mergeFields(
  option: string,
  base: FieldList | undefined,
  given: unknown,
  style: FieldStyle = 'repeated',
): FieldList {
  const own = new Map<string, string[]>();
  const add = (name: string, text: string): void => {
    if (own.get(name)?.push(text) === undefined) own.set(name, [text]);
  };
  if (isSearchParams(given)) {
    for (const [name, value] of given) add(name, value);
  } else if (isRecord(given) && !(Symbol.iterator in given)) {
    for (const [name, value] of Object.entries(given)) {
      if (!own.has(name)) own.set(name, []);
      spellField(option, name, value, style, add);
    }
  } else throw invalidOption(option, 'expected an object or URLSearchParams');
  if (!base) return own;
  // What was nested under a name goes with it.
  const kept = style === 'indexed' ? [...base].filter(([name]) => !own.has(name.replace(/\[.*/s, ''))) : base;
  return new Map([...kept, ...own]);
}

/** Gives `add` each pair that one field comes to. Servers agree on no nesting in a query, so that needs a style. */
function spellField(
  option: string,
  field: string,
  given: unknown,
  style: FieldStyle,
  add: (name: string, text: string) => void,
): void {
  const isIndexed = style === 'indexed';
  const nests = isIndexed || option === 'form';
  const spell = (name: string, value: unknown, parents: readonly unknown[]): void => {
    // To Stripe an empty value unsets a key.
    if (value === null && isIndexed && parents.length > 0) return add(name, '');
    if (value === undefined || value === null) return;
    if (nests && isBranch(value)) {
      if (parents.includes(value)) throw invalidOption(`${option}.${name}`, 'is circular: it holds itself');
      if (parents.length === deepestField)
        throw invalidOption(`${option}.${field}`, `is nested more than ${deepestField} levels deep`);
      const lineage = [...parents, value];
      for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value))
        spell(`${name}[${key}]`, item, lineage);
      return;
    }
    const text = isDate(value) ? dateText(value, isIndexed) : scalarText(value);
    if (text !== undefined) return add(name, text);
    const holders = nests ? 'an array or plain object' : 'an array';
    throw invalidOption(`${option}.${name}`, `expected text, a number, a boolean, a Date, or ${holders} of those`);
  };
  const repeats = Array.isArray(given) && (!nests || ((!isIndexed || field.endsWith('[]')) && !given.some(isBranch)));
  for (const item of repeats ? (given as unknown[]) : [given]) spell(field, item, []);
}

/** An object that has a spelling of its own, as a decimal or an id does, must not go out as its inner parts. */
function isBranch(value: unknown): value is object {
  if (Array.isArray(value)) return true;
  if (!isRecord(value) || Symbol.iterator in value || typeof value.toJSON === 'function') return false;
  const spelling: unknown = Reflect.get(value, 'toString');
  return typeof spelling !== 'function' || spelling.call(value) === '[object Object]';
}

function dateText(date: Date, inSeconds: boolean): string | undefined {
  if (Number.isNaN(date.getTime())) return undefined;
  return inSeconds ? String(Math.floor(date.getTime() / 1000)) : date.toISOString();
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
