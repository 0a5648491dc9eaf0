import { isUint8Array } from 'node:util/types';
import * as z from 'zod/mini';
import { invalidOption } from '../../policy/errors/classes.js';
import { optional, section } from '../../policy/options/valid-values.js';
import type { BaseUrl } from '../request/url.js';
import type { NetworkSettings } from '../transport/connections.js';
import { splitNetwork } from '../transport/guard/networks.js';
import { noProxy, readProxy } from '../transport/proxy/choice.js';
import { AddressGuard } from '../transport/guard/public-only.js';
import { readSocketPath } from '../transport/socket-path.js';
import { mergeTls } from '../transport/tls.js';

/** Each is a file's contents, not its path. All but `pfx` are PEM. */
export interface TlsOptions {
  /** The certificate authorities to trust, in place of the usual ones. */
  ca?: string | Buffer | Array<string | Buffer> | undefined;
  /** A client certificate. */
  cert?: string | Buffer | undefined;
  key?: string | Buffer | undefined;
  /** A client certificate with its key, as PKCS#12: a .pfx or .p12 file. It takes the place of `cert` and `key`. */
  pfx?: Uint8Array | undefined;
  /** For an encrypted `key` or `pfx`. */
  passphrase?: string | undefined;
}

/** How a call may reach its server. */
export interface NetworkOptions {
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
  /**
   * Connects to this unix socket or Windows pipe. The URL still gives the path and the Host header.
   *
   * @example
   * createClient({ baseUrl: 'http://localhost', socketPath: '/var/run/docker.sock' });
   */
  socketPath?: string | false | undefined;
}

const pemExpected = "expected PEM text or bytes: a file's contents, not its path";
const pem = z.custom<string | Buffer>(
  (value) => (typeof value === 'string' || Buffer.isBuffer(value)) && value.includes('-----BEGIN '),
  pemExpected,
);

const pfx = z.pipe(
  z.custom<Uint8Array>(
    (value) => isUint8Array(value) && value.length > 0,
    "expected bytes: a file's contents, not its path",
  ),
  z.transform((bytes) => Buffer.from(bytes)),
);

const socketExpected = 'expected the path of a socket, or false';
const networkExpected = "expected an IP address or a network, such as '10.20.0.0/16'";
const networks = z.array(
  z.string(networkExpected).check(z.refine(splitNetwork, networkExpected)),
  'expected an array of networks',
);

/** @internal */
export const networkFields = optional({
  proxy: z.union([z.string(), z.instanceof(URL), z.literal(false)], "expected an http or https URL, 'env' or false"),
  tls: section(
    optional({
      ca: z.union([pem, z.array(pem)], pemExpected),
      cert: pem,
      key: pem,
      pfx,
      passphrase: z.string('expected text'),
    }),
  ),
  publicOnly: z.union([z.boolean(), section({ allow: networks })], 'expected true, false or { allow }'),
  socketPath: z.union([z.literal(false), z.string().check(z.regex(/^\0?[^\0]+$/, socketExpected))], socketExpected),
});

type Given = z.output<z.ZodMiniObject<typeof networkFields>> & { baseUrl?: unknown; failover?: readonly unknown[] };

/** @internal */
export function mergeNetwork(base: NetworkSettings & { baseUrl: BaseUrl | undefined }, given: Given): NetworkSettings {
  const { proxy, tls, publicOnly, socketPath } = given;
  const network = {
    proxy: proxy === undefined ? base.proxy : readProxy(proxy, process.env),
    tls: tls && mergeTls(base.tls, tls),
    publicOnly:
      publicOnly === undefined
        ? base.publicOnly
        : publicOnly && new AddressGuard(publicOnly === true ? [] : publicOnly.allow),
    socketPath: socketPath === undefined ? base.socketPath : socketPath && readSocketPath(socketPath),
  };
  const failover = given.failover ?? (given.baseUrl === undefined ? base.baseUrl?.failover : undefined);
  refuseConflicts(network, Boolean(failover?.length));
  return network;
}

function refuseConflicts({ proxy = noProxy, publicOnly, socketPath }: NetworkSettings, failsOver: boolean): void {
  if (publicOnly && proxy !== noProxy)
    throw invalidOption('publicOnly', 'cannot hold with a proxy, which chooses the address itself; set proxy: false');
  if (!socketPath) return;
  if (publicOnly) throw invalidOption('publicOnly', 'cannot be used with socketPath, which is no public address');
  if (proxy !== noProxy) throw invalidOption('socketPath', 'cannot be used with a proxy; set proxy: false');
  if (failsOver) throw invalidOption('socketPath', 'cannot be used with failover: every region would be that socket');
}
