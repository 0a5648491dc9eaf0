import { TokenSource } from '../../client/auth/token-source.js';
import type { Classification, Reply } from '../../index.js';

export interface Issued {
  readonly token: string;
  /** The token's lifetime in milliseconds, if the server gives a plausible one. */
  readonly life: number | undefined;
}

/** The error codes of RFC 6749 and RFC 8707. */
const standardCodes = new Set([
  ...['invalid_request', 'invalid_client', 'invalid_grant', 'unauthorized_client', 'unsupported_grant_type'],
  ...['invalid_scope', 'invalid_target', 'access_denied', 'server_error', 'temporarily_unavailable'],
]);

export function readToken(body: unknown): Issued | undefined {
  const { access_token: token, expires_in: expiresIn } = Object(body) as Record<string, unknown>;
  if (typeof token !== 'string' || TokenSource.header(token) === undefined) return undefined;
  const seconds = typeof expiresIn === 'string' || typeof expiresIn === 'number' ? Number(expiresIn) : NaN;
  return { token: token.trim(), life: seconds > 0 && seconds < Infinity ? seconds * 1000 : undefined };
}

/** OAuth's `error`. It is the server's own text, so one that is not standard must look like a code, and echo nothing. */
function errorCodeOf(body: unknown, secrets: readonly string[]): string | undefined {
  const { error, access_token: token } = Object(body) as Record<string, unknown>;
  if (typeof error !== 'string') return undefined;
  if (standardCodes.has(error)) return error;
  const echoes = (secret: unknown): boolean =>
    typeof secret === 'string' && secret !== '' && (error.includes(secret) || secret.includes(error));
  return /^[a-z_]{1,50}$/i.test(error) && ![...secrets, token].some(echoes) ? error : undefined;
}

/** What is wrong with a reply of the token endpoint, if anything. Some servers refuse a login with a 200. */
export function judgeLogin({ status, body }: Reply, secrets: readonly string[]): Classification | undefined {
  if (status < 300 && readToken(body)) return undefined;
  if (status >= 300 && status < 400)
    return { verdict: 'rejected', reason: 'a redirect, which a login does not follow' };
  const code = errorCodeOf(body, secrets);
  if (code === 'temporarily_unavailable' && status < 429) return { verdict: 'unavailable', reason: code };
  return status < 300 ? { verdict: 'rejected', reason: code ?? 'no usable access_token' } : { reason: code };
}
