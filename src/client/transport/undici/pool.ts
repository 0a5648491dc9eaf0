import type { Socket } from 'node:net';
import { buildConnector, Client } from 'undici';
import { ProxyError } from '../proxy/choice.js';
import { openTunnel } from '../proxy/tunnel.js';
import { idleTimeout, type Pool, type Route, type Wire, type WireListener, type WireRequest } from '../transport.js';
import { UndiciExchange } from './exchange.js';
import type { Line, LineKeeper } from './line.js';

/**
 * Keeps undici's single-connection clients in a stack for each origin. Its own pool searches every connection for
 * each request, and does not say which one a request waits for, so a cancelled attempt could not close it.
 */
export class UndiciPool implements Pool, LineKeeper {
  readonly #route: Route;
  readonly #connect: buildConnector.connector;
  readonly #lines = new Set<Line>();
  readonly #idle = new Map<string, { stack: Line[]; closed: number }>();

  constructor(route: Route) {
    this.#route = route;
    this.#connect = buildConnector({ timeout: 0, allowH2: false, secureContext: route.secureContext });
  }

  send(request: WireRequest, listener: WireListener): Wire {
    const line = this.#takeIdle(request.origin) ?? this.#open(request);
    line.state = 'busy';
    return new UndiciExchange(this, line, request, listener);
  }

  release(line: Line): void {
    if (line.state === 'closed') return;
    line.state = 'idle';
    line.exchange = undefined;
    const idle = this.#idle.get(line.origin);
    if (idle) idle.stack.push(line);
    else this.#idle.set(line.origin, { stack: [line], closed: 0 });
  }

  discard(line: Line): void {
    if (!this.#lines.delete(line)) return;
    const idle = this.#idle.get(line.origin);
    if (idle && line.state === 'idle') idle.closed++;
    line.state = 'closed';
    line.stopConnecting?.();
    line.client.destroy().catch(() => undefined);
    // Closed lines are swept out of the stack in bulk, which keeps each removal O(1) on average.
    if (!idle || idle.closed * 2 < idle.stack.length) return;
    idle.stack = idle.stack.filter((each) => each.state === 'idle');
    idle.closed = 0;
    if (idle.stack.length === 0) this.#idle.delete(line.origin);
  }

  close(): void {
    for (const line of this.#lines) this.discard(line);
  }

  #takeIdle(origin: string): Line | undefined {
    const idle = this.#idle.get(origin);
    if (!idle) return undefined;
    let line = idle.stack.pop();
    for (; line?.state === 'closed'; line = idle.stack.pop()) idle.closed--;
    return line;
  }

  #open({ origin, url, forward }: WireRequest): Line {
    const connect: buildConnector.connector = (options, callback) => {
      const dial = (httpSocket?: Socket): void => {
        const servername = forward ? forward.servername : options.servername;
        const socket = this.#connect({ ...options, servername, httpSocket }, (...result) => {
          line.stopConnecting = undefined;
          callback(...result);
        }) as unknown as Socket;
        line.stopConnecting = () => socket.destroy();
        // These run before undici's own listeners, which get both cases wrong.
        socket
          .on('end', () => line.exchange?.onSocketEnd())
          .on('error', (error) => line.exchange?.onSocketError(error));
      };
      const { tunnel } = this.#route;
      if (!tunnel) return dial();
      line.stopConnecting = openTunnel(tunnel, url, (socket) =>
        socket instanceof ProxyError ? callback(socket, null) : dial(socket),
      );
    };
    const client = new Client(origin, {
      connect,
      allowH2: false,
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: idleTimeout,
      keepAliveMaxTimeout: idleTimeout,
      keepAliveTimeoutThreshold: 1000,
    });
    const line: Line = { client, origin, state: 'busy', stopConnecting: undefined, exchange: undefined };
    client.on('disconnect', () => line.state === 'idle' && this.discard(line));
    this.#lines.add(line);
    return line;
  }
}
