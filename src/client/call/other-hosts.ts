import type { Settings, Varying } from '../options/defaults.js';
import { harmlessHeaders } from '../request/headers.js';
import { takeUrl } from '../request/url.js';

/** What a call inherits. */
export interface Inheritance {
  readonly settings: Settings;
  readonly varying: Varying;
}

/**
 * What a call inherits if it goes to another of its provider's hosts; `undefined` if it does not. A client whose
 * `baseUrl` is not the provider's own has some other server's credentials, and stays confined to that server.
 */
export function atOtherHost(settings: Settings, varying: Varying, url: unknown): Inheritance | undefined {
  const { provider, baseUrl } = settings;
  if (!baseUrl || !provider?.origins?.includes(baseUrl.origin)) return undefined;
  const text = takeUrl(url);
  // Anything else is joined to `baseUrl` as a path.
  const origin = /^\s*https?:\/\//i.test(text) ? URL.parse(text)?.origin : undefined;
  if (origin === undefined || origin === baseUrl.origin) return undefined;
  if (provider.origins.includes(origin))
    return { settings: { ...settings, baseUrl: { ...baseUrl, origin, failover: undefined } }, varying };
  if (!provider.anonymousOrigins?.includes(origin)) return undefined;

  const headers = Object.fromEntries(Object.entries(varying.headers).filter(([name]) => harmlessHeaders.has(name)));
  return {
    settings: { ...settings, baseUrl: undefined, auth: undefined, cookies: undefined },
    varying: { ...varying, headers, query: undefined },
  };
}
