import type { HeaderMap } from '../request/headers.js';

type Field = string | string[] | undefined;

const directive = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^\s,]*)))?/g;

/** The names in a list such as Vary or Connection. */
export function tokens(list: Field): string[] {
  if (list === undefined) return [];
  return String(list)
    .toLowerCase()
    .split(',')
    .map((token) => token.trim())
    .filter(Boolean);
}

/** Cache-Control by name. A directive with no argument has `''`, and of two with one name the first counts. */
export function readDirectives(cacheControl: Field): ReadonlyMap<string, string> {
  const directives = new Map<string, string>();
  if (cacheControl === undefined) return directives;
  for (const [, name = '', quoted, bare] of String(cacheControl).toLowerCase().matchAll(directive))
    if (!directives.has(name)) directives.set(name, quoted ?? bare ?? '');
  return directives;
}

/** Whole seconds, as milliseconds. */
export function readSeconds(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : undefined;
}

/** What a request asks of the cache. Times are milliseconds. */
export interface RequestDirectives {
  readonly noStore: boolean;
  readonly onlyIfCached: boolean;
  /** 0 asks the server, as `no-cache` does. */
  readonly maxAge: number;
  readonly minFresh: number;
  readonly maxStale: number;
}

export function readRequestDirectives(headers: Readonly<HeaderMap>): RequestDirectives {
  const cacheControl = headers['cache-control'];
  const directives = readDirectives(cacheControl);
  const noCache = cacheControl === undefined ? tokens(headers.pragma).includes('no-cache') : directives.has('no-cache');
  const maxStale = directives.get('max-stale');
  return {
    noStore: directives.has('no-store'),
    onlyIfCached: directives.has('only-if-cached'),
    maxAge: noCache ? 0 : directives.has('max-age') ? (readSeconds(directives.get('max-age')) ?? 0) : Infinity,
    minFresh: readSeconds(directives.get('min-fresh')) ?? 0,
    maxStale: maxStale === '' ? Infinity : (readSeconds(maxStale) ?? 0),
  };
}
