import net, { type LookupFunction, type Socket } from 'node:net';
import { clearTimeout, setTimeout } from 'node:timers';
import tls from 'node:tls';
import type { Addresses } from '../../places/addresses.js';
import type { Place } from '../../places/place.js';
import type { Visit } from '../../places/places.js';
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

interface Runner {
  readonly socket: Socket;
  visit: Visit | undefined;
}

type Caller = Pick<WireRequest, 'journey' | 'stopwatch'>;
type Done = (result: Socket | Error, place?: Place) => void;

/**
 * Makes one connection. Node gives up each address after 250 ms; here a slow handshake runs on while the next address
 * is tried, and the first to finish wins. The name is resolved inside `connect`, so a mock of that needs no DNS.
 */
export class Dial {
  readonly #destination: Destination;
  readonly #dialled: Place[] = [];
  /** Unset once it is over. The socket keeps its dial, which must not keep a call and its body. */
  #caller: (Caller & { readonly done: Done }) | undefined;
  #runners: Runner[] = [];
  #timer: NodeJS.Timeout | undefined;
  #stopTunnel: (() => void) | undefined;
  #connected = false;

  constructor(destination: Destination, { journey, stopwatch }: Caller, done: Done) {
    this.#destination = destination;
    this.#caller = { journey, stopwatch, done };
  }

  start(): void {
    const { access, url } = this.#destination;
    this.#caller?.stopwatch.lap('queued');
    if (!access.tunnel) return this.#run();
    this.#stopTunnel = openTunnel(access.tunnel, access.lookup, url, (socket) => {
      this.#stopTunnel = undefined;
      if (socket instanceof ProxyError) return this.#finish(socket);
      this.#caller?.stopwatch.lap('connect');
      this.#run(undefined, socket);
    });
  }

  cancel(): void {
    this.#caller = undefined;
    this.#stopTunnel?.();
    if (this.#dialled.length === 0) this.#destination.addresses?.stopSharing();
    this.#dropAllBut(undefined);
  }

  #run(place?: Place, tunnel?: Socket): void {
    const lookup: LookupFunction = (_name, _options, callback) => {
      const addresses = this.#destination.addresses as Addresses;
      const go = ({ label: { name } }: Place): void => callback(null, name, net.isIP(name));
      if (place) return process.nextTick(go, place);
      addresses.resolve((error) => {
        if (!this.#caller) return;
        const { journey, stopwatch } = this.#caller;
        if (error) return callback(error, '');
        stopwatch.lap('dns');
        const first = addresses.next(journey, [], performance.now()) as Place;
        journey.address = runner.visit = this.#enter(first);
        go(first);
      });
    };
    let socket: Socket;
    try {
      socket = this.#connect(lookup, tunnel);
    } catch (error) {
      tunnel?.destroy();
      this.#dropAllBut(undefined);
      return this.#finish(error as Error);
    }
    const runner: Runner = { socket, visit: place && this.#enter(place) };
    this.#runners.push(runner);
    const { url, servername } = this.#destination;
    const secure = url.protocol === 'https:';
    socket
      .on('error', (error) => this.#lose(runner, error))
      .once('connect', () => this.#win(runner))
      .once(secure ? 'secureConnect' : 'connect', () => {
        const mismatch = secure && checkName(socket as tls.TLSSocket, servername || bareHost(url));
        if (mismatch) return void socket.destroy(mismatch);
        if (secure) this.#caller?.stopwatch.lap('tls');
        this.#finish(socket, runner.visit?.place);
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

  #enter(place: Place): Visit {
    this.#dialled.push(place);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#runNext(), headStart);
    return (this.#destination.addresses as Addresses).places.visit(place);
  }

  #runNext(): void {
    if (!this.#caller) return;
    const place = this.#destination.addresses?.next(this.#caller.journey, this.#dialled, performance.now());
    if (place) this.#run(place);
  }

  #win(winner: Runner): void {
    if (!this.#caller) return;
    this.#caller.journey.address = winner.visit;
    this.#caller.stopwatch.lap('connect');
    this.#connected = true;
    for (const runner of this.#runners) {
      if (runner === winner) break;
      runner.visit?.failed('unreached', performance.now());
    }
    this.#dropAllBut(winner);
  }

  #lose(loser: Runner, error: Error): void {
    const journey = this.#caller?.journey;
    if (!journey || !this.#runners.includes(loser)) return;
    this.#runners = this.#runners.filter((runner) => runner !== loser);
    // The session may be what failed the handshake.
    if (this.#connected || this.#destination.access.tunnel) this.#destination.session = undefined;
    if (loser.visit && !this.#connected) this.#runNext();
    const [leader] = this.#runners;
    if (!leader) return this.#finish(error);
    loser.visit?.failed('unreached', performance.now());
    journey.address = leader.visit;
  }

  #dropAllBut(kept: Runner | undefined): void {
    clearTimeout(this.#timer);
    for (const runner of this.#runners) {
      if (runner === kept) continue;
      runner.visit?.end();
      runner.socket.destroy();
    }
    this.#runners = kept ? [kept] : [];
  }

  #finish(result: Socket | Error, place?: Place): void {
    const done = this.#caller?.done;
    this.#caller = undefined;
    clearTimeout(this.#timer);
    done?.(result, place);
  }
}
