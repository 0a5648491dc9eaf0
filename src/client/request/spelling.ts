import { inspect } from 'node:util';
import { isRecord } from './fields.js';
import type { HeaderMap } from './headers.js';

/** The caller's spelling of each header name that has capitals, by the name in lower case. Some servers heed case. */
export type Spellings = ReadonlyMap<string, string> | undefined;

/** Lays the spellings in `given`, whose names have been checked, over `base`. */
export function mergeSpellings(base: Spellings, given: unknown): Spellings {
  let merged: Map<string, string> | undefined;
  for (const name of namesIn(given)) {
    const key = name.toLowerCase();
    if (key !== name) (merged ??= new Map(base)).set(key, name);
  }
  return merged ?? base;
}

function namesIn(given: unknown): readonly string[] {
  if (isRecord(given) && !(Symbol.iterator in given)) return Object.keys(given);
  if (Array.isArray(given)) return given.map((pair: unknown[]) => String(pair[0]));
  // A Headers gives its names in lower case, and shows their spelling only to `inspect`.
  return inspect(given, { maxStringLength: 0, colors: false, compact: true }).match(/[\w.-]+(?='?:)/g) ?? [];
}

/** The headers as they are written. */
export function spelled(headers: Readonly<HeaderMap>, spellings: Spellings): Readonly<HeaderMap> {
  if (!spellings) return headers;
  const written: HeaderMap = {};
  for (const name in headers) written[spellings.get(name) ?? name] = headers[name] as string | string[];
  return written;
}
