// OAuth Echo: the uploader signs a request to its identity provider, and this service sends it to learn who that is.
// The uploader also says where to send it, and that URL cannot be trusted.
import type { IncomingHttpHeaders } from 'node:http';
import { CallError, createClient, HttpError, OptionsError } from 'got-through';
import * as z from 'zod';
import { Refusal } from './refusal.js';

const accountSchema = z.object({ screen_name: z.string().min(1) });

export interface Verifier {
  /** Resolves to the uploader's name, or rejects with a `Refusal`. */
  identify(headers: IncomingHttpHeaders): Promise<string>;
  close(): Promise<void>;
}

/** `verifyUrl` is the one endpoint that is trusted to name an uploader. */
export function createVerifier(verifyUrl: string): Verifier {
  const { origin, pathname } = new URL(verifyUrl);
  const provider = createClient({
    // A URL on any other origin is an OptionsError, and nothing is sent.
    baseUrl: origin,
    // baseUrl does not bind redirects. One could lead to a server that vouches for anyone.
    maxRedirects: 0,
    // The signature holds a nonce. Repeating a request that the provider may have seen would get a false 401.
    idempotent: false,
    // The provider's rate limits are per user, so one user's 429 must not hold up the rest.
    pause: false,
    retry: { attempts: 2 },
    timeout: '5s',
    maxResponseBytes: 100_000,
  });

  // baseUrl does not bind the path, and other pages of the provider, such as a profile, also hold a screen_name.
  // Some apps add application_id to the URL that they sign; any other parameter could change what it answers.
  const isEndpoint = (url: URL): boolean =>
    url.pathname === pathname &&
    url.username + url.password === '' &&
    [...url.searchParams.keys()].every((name) => name === 'application_id');

  async function identify(headers: IncomingHttpHeaders): Promise<string> {
    const { 'x-auth-service-provider': given, 'x-verify-credentials-authorization': authorization } = headers;
    if (!given || !authorization) {
      const message = 'Send X-Auth-Service-Provider and X-Verify-Credentials-Authorization.';
      throw new Refusal(401, 'credentials-missing', message);
    }
    const url = URL.parse(String(given));
    if (!url || !isEndpoint(url)) throw untrusted();

    const reply = await provider.get(url, { headers: { authorization }, schema: accountSchema }).catch(explain);
    // A 3xx is handed back, and the schema has not checked its body.
    if (reply.status !== 200) throw unusable();
    return reply.body.screen_name;
  }

  return { identify, close: provider.close };
}

const untrusted = (): Refusal => new Refusal(403, 'provider-untrusted', 'That is not the trusted provider URL.');
const unusable = (): Refusal => new Refusal(502, 'provider-unusable', "The provider's reply names no user.");

/** Only the provider's own 401 or 403 blames the credentials: an outage must not make an app sign its user out. */
function explain(error: unknown): never {
  if (!(error instanceof CallError)) throw error;
  if (error instanceof OptionsError) throw untrusted();
  if (error instanceof HttpError && (error.status === 401 || error.status === 403)) {
    throw new Refusal(401, 'credentials-refused', 'The provider refused the credentials.');
  }
  const verdict = error.attempts.at(-1)?.verdict;
  if (verdict === 'success' || verdict === 'rejected') throw unusable();
  throw new Refusal(503, 'provider-down', 'The provider is not available. Try again later.');
}
