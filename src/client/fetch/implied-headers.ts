import type { HeaderMap } from '../request/headers.js';

const conditions = ['if-modified-since', 'if-none-match', 'if-unmodified-since', 'if-match', 'if-range'];
const longestReferrer = 4096;

/** What a `cache` mode tells the caches on the way. A request with conditions of its own counts as `no-store`. */
export function cacheHeaders(mode: string, headers: Headers): HeaderMap | undefined {
  if (mode === 'no-cache') return { 'cache-control': 'max-age=0' };
  const bypasses =
    mode === 'default' ? conditions.some((name) => headers.has(name)) : mode === 'no-store' || mode === 'reload';
  return bypasses ? { pragma: 'no-cache', 'cache-control': 'no-cache' } : undefined;
}

type Shown = 'url' | 'origin' | 'nothing';
type Policy = readonly [toSameOrigin: Shown, toAnother: Shown, toLessSecure: Shown];

const defaultPolicy: Policy = ['url', 'origin', 'nothing'];

/** How much of the referrer each policy shows. */
export const referrerPolicies: Readonly<Record<string, Policy>> = {
  'no-referrer': ['nothing', 'nothing', 'nothing'],
  'no-referrer-when-downgrade': ['url', 'url', 'nothing'],
  'same-origin': ['url', 'nothing', 'nothing'],
  origin: ['origin', 'origin', 'origin'],
  'strict-origin': ['origin', 'origin', 'nothing'],
  'origin-when-cross-origin': ['url', 'origin', 'origin'],
  'strict-origin-when-cross-origin': defaultPolicy,
  'unsafe-url': ['url', 'url', 'url'],
};

/** The Referer for a request to `origin`, if it has one. */
export function referrerHeader(
  referrer: string | undefined,
  policy: string,
  origin: string | undefined,
): string | undefined {
  if (!referrer || origin === undefined) return undefined;
  const url = URL.parse(referrer);
  if (!url) throw new TypeError('referrer must be a whole URL.');
  if (url.protocol !== 'http:' && url.protocol !== 'https:') return undefined;

  const [toSameOrigin, toAnother, toLessSecure] = referrerPolicies[policy] ?? defaultPolicy;
  const isDowngrade = isTrustworthy(url) && !isTrustworthy(new URL(origin));
  const shown = url.origin === origin ? toSameOrigin : isDowngrade ? toLessSecure : toAnother;
  if (shown === 'nothing') return undefined;
  const whole = url.origin + url.pathname + url.search;
  return shown === 'url' && whole.length <= longestReferrer ? whole : `${url.origin}/`;
}

function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(?:127(?:\.\d+){3}|\[::1\]|(?:.+\.)?localhost\.?)$/.test(hostname);
}
