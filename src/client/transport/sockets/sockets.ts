import { isIP } from 'node:net';
import { clearInterval, setInterval } from 'node:timers';
import { Addresses } from '../../places/addresses.js';
import { bareHost, serverName } from '../proxy/choice.js';
import type { Access, WireRequest } from '../transport.js';
import type { Claim, Claimant } from './claim.js';
import { Host } from './host.js';

const sweepEvery = 500;
/** What was learned of an origin is kept for this long after its last request, for this many origins. */
const rememberedFor = 60_000;
const mostRemembered = 1000;

/** The connections of one pool. Both transports take theirs from here, and only speak HTTP on them. */
export class Sockets {
  readonly #access: Access;
  readonly #hosts = new Map<string, Host>();
  #sweeper: NodeJS.Timeout | undefined;

  constructor(access: Access) {
    this.#access = access;
  }

  claim(request: WireRequest, claimant: Claimant): Claim | undefined {
    const { origin, headers } = request;
    const key = headers.host === undefined ? origin : `${origin} ${nameForTls(request)}`;
    return (this.#hosts.get(key) ?? this.#add(key, request)).claim(claimant);
  }

  close(): void {
    for (const key of this.#hosts.keys()) this.#forget(key);
  }

  #add(key: string, request: WireRequest): Host {
    const access = this.#access;
    const url = new URL(request.origin);
    const addresses =
      access.tunnel || access.socketPath || isIP(bareHost(url))
        ? undefined
        : new Addresses(url, access.lookup, access.avoided);
    const host = new Host({ url, servername: nameForTls(request), access, addresses, session: undefined });
    this.#hosts.set(key, host);
    this.#sweeper ??= setInterval(() => this.#sweep(), sweepEvery).unref();
    return host;
  }

  #sweep(): void {
    const now = performance.now();
    for (const [key, host] of this.#hosts) {
      host.sweep(now);
      if (host.isUnused && (now - host.usedAt > rememberedFor || this.#hosts.size > mostRemembered)) this.#forget(key);
    }
  }

  #forget(key: string): void {
    this.#hosts.get(key)?.close();
    this.#hosts.delete(key);
    if (this.#hosts.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}

/** As in Node, a Host header names the server for TLS too. */
function nameForTls({ url, headers: { host }, forward }: WireRequest): string {
  if (forward) return forward.servername;
  return serverName((typeof host === 'string' && URL.parse(`https://${host}`)) || url);
}
