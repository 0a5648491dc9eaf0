import type { ResponseHeaders } from '../vocabulary.js';

/** What is known of a reply besides its headers. */
export interface QuotaContext {
  /** The reply turns the call away for its rate. Signs that would not pause a success then count too. */
  readonly throttled?: boolean;
  /** The scope is one model or endpoint, so a quota that covers only that much is the scope's own. */
  readonly narrowScope?: boolean;
}

/** One window of a quota. A number that the reply does not give is NaN. */
interface QuotaWindow {
  readonly limit: number;
  readonly remaining: number;
  readonly reset: string;
  /** The reply does not show that `reset` belongs to this window. */
  readonly isGuess?: boolean;
}

interface Spelling {
  /** The headers that say how much remains. */
  readonly names: readonly string[];
  readonly read: (headers: ResponseHeaders) => QuotaWindow[];
}

const modelQuotas = ['requests', 'tokens', 'input-tokens', 'output-tokens'];

/** In order of preference. `*` stands for `limit`, `remaining` and `reset`. */
const wideSpellings = [
  ietfList('a', 'w'), // draft-ietf-httpapi-ratelimit-headers-12
  ietfList('r', 't'), // Its drafts 8 to 11
  ietfDictionary(), // Its draft 7
  separateHeaders('ratelimit-*'), // Its drafts 0 to 6
  separateHeaders('x-ratelimit-*'), // GitHub; Brave Search, with a value for each window; Discord, with reset-after
  separateHeaders('x-rate-limit-*'), // docs.x.com/fundamentals/rate-limits; Okta's rate limit best practices
  separateHeaders('rate-limit-*'), // koa-ratelimit's README
];

/** Quotas of one model or endpoint. RapidAPI's is left out, since calls beyond it are billed and still served. */
const narrowSpellings = [
  separateHeaders(...modelQuotas.map((quota) => `x-ratelimit-*-${quota}`)), // OpenAI, Azure OpenAI
  separateHeaders(...modelQuotas.map((quota) => `anthropic-ratelimit-${quota}-*`)), // Anthropic
  separateHeaders('x-ratelimit-*-requests-day', 'x-ratelimit-*-tokens-minute'), // Cerebras
  separateHeaders('x-sentry-rate-limit-*'), // docs.sentry.io/api/ratelimits
];

const wide = tableOf(wideSpellings);
const all = tableOf([...wideSpellings, ...narrowSpellings]);

/** No real header has as many. The rest is not read, since a header can be 256 kB of commas. */
const mostItems = 100;
const zeroOrLess = /(?:^|[=,])\s*(?:-|[0.]+(?![\d.]))/;
const quoted = /"(?:[^"\\]|\\.?)*(?:"|$)/gs;
const weekday = /\b[a-z]{3,9}, (?=\d\d?[ -][a-z]{3})/gi;

/** For each spelling that counts, the resets of its spent windows, as they are written. */
export function spentResets(headers: ResponseHeaders, { throttled = false, narrowScope }: QuotaContext): string[][] {
  const { spellings, names } = throttled || narrowScope ? all : wide;
  // Most replies have quota left, and are not parsed.
  const maybeSpent = names.some((name) => {
    const value = headers[name];
    return value !== undefined && zeroOrLess.test(value);
  });
  if (!maybeSpent || isCached(headers, throttled)) return [];
  return spellings.map(({ read }) => [...new Set(spentWindows(read(headers), throttled).map(({ reset }) => reset))]);
}

function spentWindows(windows: QuotaWindow[], throttled: boolean): QuotaWindow[] {
  // A limit of 0 or -1 stands for no limit, unless there is no other that could have turned the call away.
  const limited = windows.filter(({ limit }) => Number.isNaN(limit) || limit > 0);
  if (!throttled) return limited.filter(({ remaining, isGuess }) => remaining === 0 && !isGuess);
  return (limited.length > 0 ? limited : windows).filter(
    ({ limit, remaining }) => remaining === 0 || (remaining < 0 && limit > 0),
  );
}

/** A cached reply tells of an earlier time, and often of another client (draft 12, section 8.4). */
function isCached(headers: ResponseHeaders, throttled: boolean): boolean {
  if (Number.parseInt(headers.age ?? '', 10) > 0) return true;
  // No cache may store a 429 (RFC 6585), so one that is marked as a hit is the cache's own refusal.
  const marks = ['cache-status', 'x-cache', 'x-cache-status', 'cf-cache-status'];
  return !throttled && marks.some((name) => /\bhit\b/i.test(headers[name] ?? ''));
}

function tableOf(spellings: Spelling[]): { spellings: Spelling[]; names: string[] } {
  return { spellings, names: [...new Set(spellings.flatMap(({ names }) => names))] };
}

function separateHeaders(...patterns: string[]): Spelling {
  return {
    names: patterns.map((pattern) => pattern.replace('*', 'remaining')),
    read: (headers) =>
      patterns.flatMap((pattern) => {
        const header = (part: string): string | undefined => headers[pattern.replace('*', part)];
        return byPosition(
          valuesOf(header('limit') ?? header('policy')),
          valuesOf(header('remaining')),
          valuesOf(header('reset-after') ?? header('reset')),
        );
      }),
  };
}

/** `RateLimit: "burst";r=0;t=12, …`, whose limits are in `RateLimit-Policy: "burst";q=100, …`. */
function ietfList(remaining: string, reset: string): Spelling {
  return {
    names: ['ratelimit'],
    read: (headers) => {
      const policies = new Map(itemsOf(headers['ratelimit-policy']));
      return itemsOf(headers.ratelimit).map(([name, parameters]) => ({
        limit: toNumber(parameters.get('q') ?? policies.get(name)?.get('q')),
        remaining: toNumber(parameters.get(remaining)),
        reset: parameters.get(reset) ?? '',
      }));
    },
  };
}

/** `RateLimit: limit=60, remaining=0, reset=9`, or several of those if the header came more than once. */
function ietfDictionary(): Spelling {
  return {
    names: ['ratelimit'],
    read: ({ ratelimit = '' }) => {
      const members = ratelimit.replace(quoted, '').split(/[;,]/, mostItems).map(toPair);
      const values = (key: string): string[] => members.flatMap(([name, value]) => (name === key ? value : []));
      return byPosition(values('limit'), values('remaining'), values('reset'));
    },
  };
}

/** Lists pair by position. If they differ in length, any reset may be that of a spent window. */
function byPosition(limits: string[], remaining: string[], resets: string[]): QuotaWindow[] {
  const counts = remaining.map((left, index) => ({ limit: toNumber(limits[index]), remaining: toNumber(left) }));
  if (resets.length === counts.length) return counts.map((count, index) => ({ ...count, reset: resets[index] ?? '' }));
  const isGuess = resets.length > 1 || counts.some((count) => count.remaining !== 0);
  const reset = resets.join();
  return counts.map((count) => ({ ...count, reset, isGuess }));
}

/** The values of a list, less their parameters. The comma in an HTTP date parts nothing. */
function valuesOf(list: string | undefined): string[] {
  const items = list?.replace(weekday, '').split(',', mostItems) ?? [];
  return items.map((item) => (item.split(';', 1)[0] as string).trim());
}

/** The name and parameters of each item. A name means the same in any case, and with or without quotes. */
function itemsOf(list = ''): Array<[string, Map<string, string>]> {
  const plain = list.toLowerCase().replace(quoted, (text) => text.slice(1, -1).replace(/[,;=]/g, '_'));
  return plain
    .split(',', mostItems)
    .map((item) => [item.split(';', 1)[0]?.trim() ?? '', new Map(item.split(';', mostItems).map(toPair))]);
}

function toPair(text: string): [string, string] {
  const [name = '', value = ''] = text.split('=', 2);
  return [name.trim().toLowerCase(), value.trim()];
}

function toNumber(text = ''): number {
  return /^-?(?:\d+(?:\.\d*)?|\.\d+)$/.test(text) ? Number(text) : NaN;
}
