import * as z from 'zod';
import { invalidOption } from '../../policy/errors/classes.js';
import { section } from '../../policy/options/valid-values.js';
import type { Reach } from '../transport/connections.js';
import { noProxy, readProxy } from '../transport/proxy/choice.js';
import { AddressGuard, isNetwork } from '../transport/public-only.js';
import { mergeTls } from '../transport/tls.js';

/** Each is PEM text, not a path. */
export interface TlsOptions {
  /** The certificate authorities to trust, in place of the usual ones. */
  ca?: string | Buffer | Array<string | Buffer> | undefined;
  /** A client certificate. */
  cert?: string | Buffer | undefined;
  key?: string | Buffer | undefined;
  /** For an encrypted `key`. */
  passphrase?: string | undefined;
}

/** How a call may reach its server. */
export interface ReachOptions {
  /** An http or https URL, with credentials if need be; or `'env'` for HTTP_PROXY, HTTPS_PROXY and NO_PROXY. */
  proxy?: string | URL | false | undefined;
  tls?: TlsOptions | undefined;
  /**
   * For URLs that others supply: connects only to public addresses, and to the networks in `allow`. Any other fails the
   * call with `ADDRESS_REFUSED`. It cannot be used with a proxy.
   *
   * @example
   * createClient({ publicOnly: { allow: ['10.20.0.0/16'] } });
   */
  publicOnly?: boolean | { allow: readonly string[] } | undefined;
}

const pemExpected = "expected PEM text or bytes: a file's contents, not its path";
const pem = z.custom<string | Buffer>(
  (value) => (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN '),
  pemExpected,
);

const networkExpected = "expected an IP address or a network, such as '10.20.0.0/16'";
const networks = z.array(z.string(networkExpected).refine(isNetwork, networkExpected), 'expected an array of networks');

/** @internal */
export const reachFields = {
  proxy: z
    .union([z.string(), z.instanceof(URL), z.literal(false)], "expected an http or https URL, 'env' or false")
    .optional(),
  tls: section({
    ca: z.union([pem, z.array(pem)], pemExpected).optional(),
    cert: pem.optional(),
    key: pem.optional(),
    passphrase: z.string('expected text').optional(),
  }).optional(),
  publicOnly: z.union([z.boolean(), section({ allow: networks })], 'expected true, false or { allow }').optional(),
};

/** @internal */
export function mergeReach(base: Reach, given: z.output<z.ZodObject<typeof reachFields>>): Reach {
  const { proxy, tls, publicOnly } = given;
  const reach = {
    proxy: proxy === undefined ? base.proxy : readProxy(proxy, process.env),
    tls: tls && mergeTls(base.tls, tls),
    publicOnly:
      publicOnly === undefined
        ? base.publicOnly
        : publicOnly && new AddressGuard(publicOnly === true ? [] : publicOnly.allow),
  };
  if (reach.publicOnly && (reach.proxy ?? noProxy) !== noProxy)
    throw invalidOption('publicOnly', 'cannot hold with a proxy, which chooses the address itself; set proxy: false');
  return reach;
}
