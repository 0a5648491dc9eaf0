import { isIP } from 'node:net';
import { clearInterval, setInterval } from 'node:timers';
import { systemClock } from '../../../policy/time/clock.js';
import { Addresses } from '../../endpoints/addresses.js';
import { bareHost, serverName } from '../proxy/choice.js';
import type { Access, WireRequest } from '../transport.js';
import type { Waiter, Borrower } from './waiter.js';
import { OriginPool } from './origin-pool.js';

const sweepEvery = 500;
/** What was learned of an origin is kept for this long after its last request, for this many origins. */
const rememberedFor = 60_000;
const mostRemembered = 1000;

/** Connections by origin. Both transports borrow theirs from here, and only speak HTTP on them. */
export class ConnectionPool {
  readonly #access: Access;
  readonly #origins = new Map<string, OriginPool>();
  #sweeper: NodeJS.Timeout | undefined;

  constructor(access: Access) {
    this.#access = access;
  }

  acquire(borrower: Borrower): Waiter | undefined {
    const { request } = borrower;
    const { origin, headers } = request;
    const key = headers.host === undefined ? origin : `${origin} ${nameForTls(request)}`;
    return (this.#origins.get(key) ?? this.#add(key, request)).acquire(borrower);
  }

  close(): void {
    for (const key of this.#origins.keys()) this.#forget(key);
  }

  #add(key: string, request: WireRequest): OriginPool {
    const access = this.#access;
    const url = new URL(request.origin);
    const addresses =
      access.tunnel || access.socketPath || isIP(bareHost(url))
        ? undefined
        : new Addresses(url, access.lookup, access.avoided);
    const origin = new OriginPool({ url, servername: nameForTls(request), access, addresses, session: undefined });
    this.#origins.set(key, origin);
    this.#sweeper ??= setInterval(() => this.#sweep(), sweepEvery).unref();
    return origin;
  }

  #sweep(): void {
    const now = systemClock.now();
    for (const [key, origin] of this.#origins) {
      origin.sweep(now);
      if (origin.isUnused && (now - origin.usedAt > rememberedFor || this.#origins.size > mostRemembered))
        this.#forget(key);
    }
  }

  #forget(key: string): void {
    this.#origins.get(key)?.close();
    this.#origins.delete(key);
    if (this.#origins.size > 0) return;
    this.#sweeper = void clearInterval(this.#sweeper);
  }
}

/** As in Node, a Host header names the server for TLS too. */
function nameForTls({ url, headers: { host }, forward }: WireRequest): string {
  if (forward) return forward.servername;
  return serverName((typeof host === 'string' && URL.parse(`https://${host}`)) || url);
}
