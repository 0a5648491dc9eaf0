import { hash } from 'node:crypto';
import type { BuiltRequest } from './build.js';
import type { Settings } from '../options/defaults.js';
import type { CallDefaults } from './other-hosts.js';

/** The names of headers and query fields that say who is calling. */
const credentialName = /auth(?!or(?!i[sz]))|token|key$|secret|cookie|session|credential|passw|account|tenant/i;
/** Those among them that change from call to call. */
const passingName = /idempoten|page|next|continu|sync|[cx]srf|request|trace|sort|partition|cache/i;

/**
 * A hash of the credentials and the proxy that a call has in place of those of `root`, the client that `createClient` made.
 * A proxy counts because it has failures and quotas of its own. Empty if there are none, or if `scope` groups the calls.
 */
export function credentialOf(settings: Settings, { varying, target }: BuiltRequest, root: CallDefaults): string {
  if (settings.scope) return '';
  const own: unknown[] = [];
  const { headers, query } = varying;
  const isCredential = (name: string): boolean =>
    credentialName.test(name) && !passingName.test(name) && name !== settings.idempotencyHeader;
  for (const name in headers)
    if (headers[name] !== root.varying.headers[name] && isCredential(name))
      own.push(`${name} ${String(headers[name])}`);
  for (const [name, values] of query ?? [])
    if (values !== root.varying.query?.get(name) && isCredential(name)) own.push(`${name} ${String(values)}`);
  if (target.authorization !== root.settings.baseUrl?.authorization) own.push(target.authorization);
  if (settings !== root.settings) {
    const theirs = identityOf(root.settings, target.url);
    own.push(...identityOf(settings, target.url).filter((part, index) => part !== theirs[index]));
  }
  return own.length === 0 ? '' : withPart('', JSON.stringify(own.sort()));
}

/** A credential that also covers `part`. */
export function withPart(credential: string, part: string): string {
  return hash('sha256', credential + part, 'base64url');
}

function identityOf({ auth, cookies, tls, proxy }: Settings, url: URL): unknown[] {
  const via = proxy?.(url);
  return [
    typeof auth === 'string' && auth,
    cookies && JSON.stringify(cookies),
    tls?.own.id,
    via && `${via.url.origin} ${via.authorization}`,
  ];
}
