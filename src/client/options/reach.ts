import * as z from 'zod';
import { section } from '../../policy/options/valid-values.js';
import type { Reach } from '../transport/connections.js';
import { readProxy } from '../transport/proxy/choice.js';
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
}

const pemExpected = "expected PEM text or bytes: a file's contents, not its path";
const pem = z.custom<string | Buffer>(
  (value) => (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN '),
  pemExpected,
);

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
};

/** @internal */
export function mergeReach(base: Reach, { proxy, tls }: z.output<z.ZodObject<typeof reachFields>>): Reach {
  return {
    proxy: proxy === undefined ? undefined : readProxy(proxy, process.env),
    tls: tls && mergeTls(base.tls, tls),
  };
}
