import net, { type LookupFunction, type Socket } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import tls from 'node:tls';
import { systemClock } from '../../../policy/time/clock.js';
import type { Addresses } from '../../endpoints/addresses.js';
import type { Endpoint } from '../../endpoints/endpoint.js';
import { Selection } from '../../endpoints/endpoint-set.js';
import { guarded } from '../../endpoints/dns/lookup.js';
import type { Resolved } from '../../endpoints/dns/resolver.js';
import { handshakeMismatch } from '../faults/mismatch.js';
import { bareHost, portOf, ProxyError } from '../proxy/choice.js';
import { openTunnel } from '../proxy/tunnel.js';
import { checkName } from '../tls.js';
import type { Access, WireRequest } from '../transport.js';

/** How long a handshake has before the next address is tried beside it (RFC 8305). */
const headStart = 250;

/** What the connections to one origin share. */
export interface Destination {
  readonly url: URL;
  readonly servername: string;
  readonly access: Access;
  /** Unset if the host is an address, is the proxy's to resolve, or stands for a unix socket. */
  readonly addresses: Addresses | undefined;
  session: Buffer | undefined;
}

/** One socket that is connecting. */
interface Candidate {
  readonly socket: Socket;
  selection: Selection | undefined;
  connected?: true;
}

type Caller = Pick<WireRequest, 'routing' | 'stopwatch'>;
type Done = (result: Socket | Error, endpoint?: Endpoint) => void;

/**
 * Makes one connection. Node gives up each address after 250 ms; here a slow handshake runs on while the next address
 * is tried, and the first to finish wins. The name is resolved inside `connect`, so a mock of that needs no DNS.
 */
export class Dial {
  readonly #destination: Destination;
  readonly #dialled: Endpoint[] = [];
  /** Unset once it is over. The socket keeps its dial, which must not keep a call and its body. */
  #caller: (Caller & { readonly done: Done }) | undefined;
  #candidates: Candidate[] = [];
  #timer: NodeJS.Timeout | undefined;
  #stopTunnel: (() => void) | undefined;
  #onResolved: Resolved | undefined;
  /** Why an address that did answer cannot be used. It says more than the failures of those tried after it. */
  #mismatch: Error | undefined;

  constructor(destination: Destination, { routing, stopwatch }: Caller, done: Done) {
    this.#destination = destination;
    this.#caller = { routing, stopwatch, done };
  }

  start(): void {
    const { access, url } = this.#destination;
    this.#caller?.stopwatch.lap('queued');
    if (!access.tunnel) return this.#run();
    try {
      this.#stopTunnel = openTunnel(access.tunnel, access.lookup, url, (socket) => {
        this.#stopTunnel = undefined;
        if (socket instanceof ProxyError) return this.#finish(socket);
        this.#caller?.stopwatch.lap('connect');
        this.#run(undefined, socket);
      });
    } catch (error) {
      this.#finish(error as Error);
    }
  }

  cancel(): void {
    this.#caller = undefined;
    this.#stopTunnel?.();
    if (this.#onResolved) this.#destination.addresses?.resolver.cancel(this.#onResolved);
    this.#dropAllBut(undefined);
  }

  #run(endpoint?: Endpoint, tunnel?: Socket): void {
    const lookup: LookupFunction = (host, options, callback) => {
      // A mock that has feigned the connection, as nock 15 does, now lets a request through.
      if (!this.#caller) return guarded(this.#destination.access.lookup)(host, options, callback);
      const addresses = this.#destination.addresses as Addresses;
      const go = ({ label: { name } }: Endpoint): void => callback(null, name, net.isIP(name));
      if (endpoint) return process.nextTick(go, endpoint);
      this.#onResolved = (error) => {
        if (!this.#caller) return;
        const { routing, stopwatch } = this.#caller;
        if (error) return callback(error, '');
        stopwatch.lap('dns');
        const first = addresses.next(routing, [], systemClock.now()) as Endpoint;
        routing.address = candidate.selection = this.#enter(first);
        go(first);
      };
      addresses.resolver.resolve(this.#onResolved);
    };
    let socket: Socket;
    try {
      socket = this.#connect(lookup, tunnel);
    } catch (error) {
      tunnel?.destroy();
      this.#dropAllBut(undefined);
      return this.#finish(error as Error);
    }
    const candidate: Candidate = { socket, selection: endpoint && this.#enter(endpoint) };
    this.#candidates.push(candidate);
    const { url, servername } = this.#destination;
    const secure = url.protocol === 'https:';
    socket
      .on('error', (error) => this.#lose(candidate, error))
      .once('connect', () => this.#win(candidate))
      .once(secure ? 'secureConnect' : 'connect', () => {
        const mismatch = secure && checkName(socket as tls.TLSSocket, servername || bareHost(url));
        if (mismatch) return void socket.destroy(mismatch);
        if (secure) this.#caller?.stopwatch.lap('tls');
        this.#finish(socket, candidate.selection?.endpoint);
      });
  }

  #connect(lookup: LookupFunction, socket: Socket | undefined): Socket {
    const destination = this.#destination;
    const { url, servername, access, session } = destination;
    const { secureContext, socketPath } = access;
    const way = socketPath ? { path: socketPath } : { port: Number(portOf(url)), lookup, autoSelectFamily: false };
    const options: net.NetConnectOpts = { host: bareHost(url), ...way };
    const made =
      url.protocol === 'http:'
        ? net.connect(Object.assign(options, { highWaterMark: 65_536 }))
        : tls
            .connect({ ...options, socket, servername, secureContext, session, ALPNProtocols: ['http/1.1'] })
            .on('session', (fresh: Buffer) => (destination.session = fresh));
    return made.setNoDelay(true).setKeepAlive(true, 1000);
  }

  #enter(endpoint: Endpoint): Selection {
    this.#dialled.push(endpoint);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#runNext(), headStart);
    return new Selection((this.#destination.addresses as Addresses).endpoints, endpoint);
  }

  #runNext(): void {
    if (!this.#caller) return;
    const endpoint = this.#destination.addresses?.next(this.#caller.routing, this.#dialled, systemClock.now());
    if (endpoint) this.#run(endpoint);
  }

  #win(winner: Candidate): void {
    if (!this.#caller) return;
    this.#caller.routing.address = winner.selection;
    this.#caller.stopwatch.lap('connect');
    winner.connected = true;
    for (const candidate of this.#candidates) {
      if (candidate === winner) break;
      candidate.selection?.failed('unreached', systemClock.now());
    }
    this.#dropAllBut(winner);
  }

  #lose(loser: Candidate, error: Error): void {
    const routing = this.#caller?.routing;
    if (!routing || !this.#candidates.includes(loser)) return;
    this.#candidates = this.#candidates.filter((candidate) => candidate !== loser);
    // The session may be what failed the handshake.
    if (loser.connected || this.#destination.access.tunnel) this.#destination.session = undefined;
    // No retry follows a mismatch, so the other addresses get their turn now.
    const isMismatch = handshakeMismatch(error) !== undefined;
    if (isMismatch) this.#mismatch ??= error;
    if (loser.selection && (!loser.connected || isMismatch)) this.#runNext();
    const [leader] = this.#candidates;
    if (!leader) return this.#finish(this.#mismatch ?? error);
    loser.selection?.failed('unreached', systemClock.now());
    routing.address = leader.selection;
  }

  #dropAllBut(kept: Candidate | undefined): void {
    clearTimeout(this.#timer);
    for (const candidate of this.#candidates) {
      if (candidate === kept) continue;
      candidate.selection?.end();
      candidate.socket.destroy();
    }
    this.#candidates = kept ? [kept] : [];
  }

  #finish(result: Socket | Error, endpoint?: Endpoint): void {
    const done = this.#caller?.done;
    this.#caller = undefined;
    clearTimeout(this.#timer);
    done?.(result, endpoint);
  }
}
