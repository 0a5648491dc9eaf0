import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { systemClock } from '../../../policy/time/clock.js';
import type { ResponseHeaders } from '../../../policy/vocabulary.js';
import type { Endpoint } from '../../endpoints/endpoint.js';
import { handshakeMismatch } from '../faults/mismatch.js';
import { claimsNoConnection } from '../faults/network-fault.js';
import type { WireRequest } from '../transport.js';
import { holdWriteErrors } from './write-errors.js';

/** Common servers close an idle socket at 5 s, and a POST lost in that race could not be retried. */
export const idleTimeout = 4000;
/** How long before the time in a server's `Keep-Alive` a socket is given up. */
export const hintMargin = 1000;

/** A connection that has been idle for longer, or whose last exchange took longer, may have a close waiting unread. */
const justUsed = 10;
const briefExchange = 250;

/** A server that refuses a larger body may leave it unread, and would take it for the next request or close. */
const smallBody = 65_536;

export interface ConnectionOwner {
  onReply(connection: Connection): void;
  onIdle(connection: Connection): void;
  onClosed(connection: Connection, was: 'busy' | 'idle', byPeer: boolean): void;
}

/** One open connection. It knows no protocol, and is lent to one request at a time. */
export class Connection {
  readonly socket: Socket;
  readonly endpoint: Endpoint | undefined;
  state: 'busy' | 'idle' | 'closed' = 'busy';
  /** How many replies have begun on it. */
  replies = 0;
  /** When its last exchange ended. */
  idleSince = 0;
  /** Set once a write has found that the server is gone. */
  writeError: Error | undefined;
  /** The transport's protocol state for this socket. */
  session: unknown;
  readonly #owner: ConnectionOwner;
  readonly #isTls13: boolean;
  readonly #isMocked: boolean;
  #hint: string | undefined;
  #longestIdle = idleTimeout;
  #bytesRead = 0;
  #takenAt = systemClock.now();
  #lastExchange = 0;
  #spoiled = false;

  constructor(socket: Socket, endpoint: Endpoint | undefined, owner: ConnectionOwner, isMocked = false) {
    this.socket = socket;
    this.endpoint = endpoint;
    this.#owner = owner;
    this.#isMocked = isMocked;
    this.#isTls13 = (socket as Partial<TLSSocket>).getProtocol?.() === 'TLSv1.3';
    socket
      .on('end', () => this.#end(true))
      .on('error', ({ syscall }: NodeJS.ErrnoException) => this.#end(syscall !== undefined))
      .on('close', () => this.#end(false));
    holdWriteErrors(socket, (error) => (this.writeError = error));
  }

  /**
   * Whether `error` is the server's refusal of the connection. In TLS 1.3 that comes after we have begun to send, but before
   * the server reads. In older versions such an alert can end a renegotiation, which follows a request that was read.
   */
  isRefusedBy(error: Error): boolean {
    if (this.#isMocked) return claimsNoConnection(error);
    return this.#isTls13 && this.socket.bytesRead === 0 && handshakeMismatch(error) !== undefined;
  }

  /** A reply's head has come. */
  replied({ body, headers }: WireRequest, status: number, reply: ResponseHeaders): void {
    this.replies++;
    this.#owner.onReply(this);
    this.#spoiled ||= status >= 400 && body !== undefined && Number(headers['content-length'] ?? Infinity) > smallBody;
    // Node would reuse the socket unless the reply, too, said that it closes.
    this.#spoiled ||= headers.connection === 'close';
    // A body that is announced where none belongs may yet come, and would be taken for the next reply.
    if (status === 204 || status === 304)
      this.#spoiled ||= Number(reply['content-length']) > 0 || reply['transfer-encoding'] !== undefined;
    const hint = reply['keep-alive'];
    if (hint === this.#hint) return;
    this.#hint = hint;
    const seconds = /(?:^|[\s,;])timeout\s*=\s*"?(\d+)/i.exec(hint ?? '')?.[1];
    this.#longestIdle = Math.min(idleTimeout, Number(seconds ?? Infinity) * 1000 - hintMargin);
  }

  /** Timers do not run while the process is blocked, so this is asked whenever the connection is taken. */
  isExpired(now: number): boolean {
    return now - this.idleSince >= this.#longestIdle;
  }

  /** Nothing has come since its last reply. Some servers send a 408 before they close. */
  get isUndisturbed(): boolean {
    return this.state !== 'closed' && !this.socket.destroyed && this.socket.bytesRead === this.#bytesRead;
  }

  /** Whether it can be used unchecked. A long exchange may mean that its reply lay unread, with a close behind it. */
  wasJustUsed(now: number): boolean {
    return now - this.idleSince < justUsed && this.#lastExchange < briefExchange;
  }

  take(now: number): void {
    this.state = 'busy';
    this.#lastExchange = this.idleSince - this.#takenAt;
    this.#takenAt = now;
    this.socket.ref();
  }

  release(idleSince = systemClock.now()): void {
    if (this.state !== 'busy') return;
    if (this.#longestIdle <= 0 || this.#spoiled || this.writeError || !this.socket.writable) return this.close();
    this.state = 'idle';
    this.idleSince = idleSince;
    this.#bytesRead = this.socket.bytesRead;
    this.socket.unref();
    this.#owner.onIdle(this);
  }

  close(): void {
    this.#end(false);
    this.socket.destroy();
  }

  #end(byPeer: boolean): void {
    const was = this.state;
    if (was === 'closed') return;
    this.state = 'closed';
    this.#owner.onClosed(this, was, byPeer);
    if (was === 'idle') this.socket.destroy();
  }
}
