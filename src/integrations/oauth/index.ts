import type { TokenProvider } from '../../client/auth/token-provider.js';
import { TokenSource } from '../../client/auth/token-source.js';
import { untilReset } from '../../policy/time/test-switches.js';
import { prepareLogin } from './login.js';
import { checkOptions, type ClientCredentialsOptions } from './options.js';
import { TokenCache } from './token-cache.js';

/**
 * An `auth` that logs in with OAuth's client credentials grant, and renews its token before that expires and after a 401.
 * Make it once: all the calls and clients that are given it share one login.
 *
 * @example
 * const api = createClient({ baseUrl, auth: clientCredentials({ tokenUrl, clientId, clientSecret, scope: 'orders' }) });
 */
export function clientCredentials(options: ClientCredentialsOptions): {
  bearer: (context?: { refresh: boolean }) => Promise<string>;
} {
  const logIn = prepareLogin(checkOptions(options));
  const cache = untilReset(() => new TokenCache(logIn));
  const provider: TokenProvider = {
    token: () => cache().token(),
    refused: (...refusal) => cache().refused(...refusal),
  };
  const bearer = async (context?: { refresh: boolean }): Promise<string> => {
    if (context?.refresh) cache().refused(undefined, false);
    // Clients ask the provider directly. Any other caller has no deadline to keep the process alive while it waits.
    const alive = setInterval(() => undefined, 60_000);
    try {
      return await provider.token();
    } finally {
      clearInterval(alive);
    }
  };
  TokenSource.register(bearer, provider);
  return { bearer };
}
