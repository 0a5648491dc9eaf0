import type { Settings, Varying } from '../options/defaults.js';
import { harmlessHeaders } from '../request/headers.js';
import { takeUrl } from '../request/url.js';

/** The options that a call inherits from its client. */
export interface CallDefaults {
  readonly settings: Settings;
  readonly varying: Varying;
}

/**
 * The options for a call to another of its provider's hosts, or `undefined` for any other call. If `baseUrl` is not the
 * provider's own, the credentials are for some other server, so the client stays confined to that server.
 */
export function atOtherHost(settings: Settings, varying: Varying, url: unknown): CallDefaults | undefined {
  const { provider, baseUrl } = settings;
  if (!baseUrl || !provider?.origins?.includes(baseUrl.origin)) return undefined;
  const text = takeUrl(url);
  // Anything else is joined to `baseUrl` as a path.
  const origin = /^\s*https?:\/\//i.test(text) ? URL.parse(text)?.origin : undefined;
  if (origin === undefined || origin === baseUrl.origin) return undefined;
  if (provider.origins.includes(origin))
    return { settings: { ...settings, baseUrl: { ...baseUrl, origin, failover: undefined } }, varying };
  return provider.anonymousOrigins?.includes(origin) ? withoutCredentials({ settings, varying }) : undefined;
}

/** The same options, without any that could be a credential or add one. */
export function withoutCredentials({ settings, varying }: CallDefaults): CallDefaults {
  const tls = settings.tls && { ...settings.tls, own: settings.tls.anonymous };
  const headers = Object.fromEntries(Object.entries(varying.headers).filter(([name]) => harmlessHeaders.has(name)));
  return {
    settings: {
      ...settings,
      baseUrl: undefined,
      auth: undefined,
      cookies: undefined,
      cookieJar: undefined,
      beforeAttempt: undefined,
      provider: settings.provider && { ...settings.provider, sign: undefined },
      tls,
    },
    varying: { ...varying, headers, query: undefined },
  };
}
