const longestReferrer = 4096;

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

/** The Referer that is left for `origin` after a redirect with this Referrer-Policy header, whose last known policy counts. */
export function referrerAfter(header: string | undefined, referrer: string, origin: string): string | undefined {
  const policies = header?.split(',').map((name) => name.trim());
  const policy = policies?.findLast((name) => Object.hasOwn(referrerPolicies, name));
  return policy === undefined ? referrer : referrerHeader(URL.parse(referrer)?.href, policy, origin);
}

function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(?:127(?:\.\d+){3}|\[::1\]|(?:.+\.)?localhost\.?)$/.test(hostname);
}
