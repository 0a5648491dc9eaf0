import { isIP } from 'node:net';
import type { Avoided } from '../endpoints/avoided.js';
import { bareHost, ProxyError, serverName, type Proxy, type ProxyChoice } from './proxy/choice.js';
import { addressRefused, type AddressGuard } from './guard/public-only.js';
import { Refusal } from './faults/refusal.js';
import type { TlsIdentity, TlsSettings } from './tls.js';
import type { Access, Pool, Transport, Wire, WireListener, WireRequest } from './transport.js';
import { asWritable } from './writable.js';

/** Past this many pools the oldest is let go; its sockets close by themselves when idle. */
const mostPools = 100;

/** How a call may reach its server. It has at most one of a proxy, a guard and a socket. */
export interface NetworkSettings {
  readonly tls?: TlsSettings | undefined;
  readonly proxy?: ProxyChoice | undefined;
  readonly publicOnly?: AddressGuard | false | undefined;
  readonly socketPath?: string | false | undefined;
}

/** A client's connections: a pool for each way to reach a server, so that none serves another's request. */
export class Connections {
  readonly transport: Transport;
  readonly lookup: Access['lookup'];
  readonly avoided: Avoided;
  readonly #pools = new Map<string, Pool>();

  constructor(transport: Transport, lookup: Access['lookup'], avoided: Avoided) {
    this.transport = transport;
    this.lookup = lookup;
    this.avoided = avoided;
  }

  /** `sameOrigin` is false after a redirect to another origin, which is shown no client certificate. It may throw. */
  send(given: WireRequest, network: NetworkSettings, sameOrigin: boolean, listener: WireListener): Wire {
    const request = asWritable(given);
    const { tls, publicOnly: guard, socketPath } = network;
    const identity = sameOrigin ? tls?.own : tls?.anonymous;
    if (guard) {
      // No lookup sees a literal, which URL has put in its usual spelling.
      const host = bareHost(request.url);
      if (isIP(host) && !guard.permits(host)) throw addressRefused(host);
      return this.#pool(`${identity?.id} ${guard.id}`, identity, { guard }).send(request, listener);
    }
    if (socketPath)
      return this.#pool(`${identity?.id} unix:${socketPath}`, identity, { socketPath }).send(request, listener);
    const proxy = network.proxy?.(request.url);
    if (!proxy) return this.#pool(identity?.id ?? '', identity).send(request, listener);
    if (request.url.protocol === 'http:') return this.#forward(request, proxy, tls?.anonymous, listener);
    const key = `${identity?.id} ${proxy.url.origin} ${proxy.authorization}`;
    const tunnel = { proxy, secureContext: tls?.anonymous.context };
    return this.#pool(key, identity, { tunnel }).send(request, listener);
  }

  close(): void {
    for (const pool of this.#pools.values()) pool.close();
    this.#pools.clear();
  }

  /** Plain http goes to the proxy as a request for the whole URL. */
  #forward(request: WireRequest, proxy: Proxy, identity: TlsIdentity | undefined, listener: WireListener): Wire {
    const headers = {
      host: request.url.host,
      ...request.headers,
      // Some proxies close after each reply without saying so, and a POST lost on a reused socket could not be retried.
      connection: 'close',
      ...(proxy.authorization && { 'proxy-authorization': proxy.authorization }),
    };
    const forward = { servername: serverName(proxy.url) };
    let connected = false;
    return this.#pool(identity?.id ?? '', identity).send(
      { ...request, url: proxy.url, origin: proxy.url.origin, path: request.origin + request.path, headers, forward },
      {
        onSent: () => {
          connected = true;
          listener.onSent();
        },
        // Only a 407 is known to be the proxy's own. Its 502 may follow a request that the server did get.
        onHead: (status, ...rest) =>
          status === 407 ? listener.onError(new ProxyError(status), true) : listener.onHead(status, ...rest),
        onData: (chunk) => listener.onData(chunk),
        onEnd: () => listener.onEnd(),
        onError: (error, unread) => {
          const isProxys = (unread || !connected) && !(error instanceof Refusal);
          listener.onError(isProxys ? new ProxyError(error) : error, unread);
        },
      },
    );
  }

  #pool(key: string, identity: TlsIdentity | undefined, way?: Partial<Access>): Pool {
    let pool = this.#pools.get(key);
    if (pool) return pool;
    if (this.#pools.size >= mostPools) this.#pools.delete(this.#pools.keys().next().value as string);
    const { transport, avoided } = this;
    const lookup = way?.guard ? way.guard.screen(this.lookup) : this.lookup;
    pool = transport.createPool({ secureContext: identity?.context, tunnel: undefined, lookup, avoided, ...way });
    this.#pools.set(key, pool);
    return pool;
  }
}
