import type { Socket } from 'node:net';
import type { Place } from '../../places/place.js';
import type { WireRequest } from '../transport.js';

/** Common servers close an idle socket at 5 s, and a POST lost in that race could not be retried. */
export const idleTimeout = 4000;
/** How long before the time in a server's `Keep-Alive` a socket is given up. */
export const hintMargin = 1000;

/** A line that has been idle for longer, or whose last exchange took longer, may have a close waiting unread. */
const justUsed = 10;
const briefExchange = 250;

/** A server that refuses a larger body may leave it unread, and would take it for the next request or close. */
const smallBody = 65_536;

export interface LineKeeper {
  onReply(line: Line): void;
  onIdle(line: Line): void;
  onClosed(line: Line, was: 'busy' | 'idle', byPeer: boolean): void;
}

/** One open connection. */
export class Line {
  readonly socket: Socket;
  readonly place: Place | undefined;
  state: 'busy' | 'idle' | 'closed' = 'busy';
  /** How many replies have begun on it. */
  replies = 0;
  /** When its last exchange ended. */
  idleSince = 0;
  /** Set once a write has found that the server is gone. */
  writeError: Error | undefined;
  /** What the transport keeps with it. */
  attachment: unknown;
  readonly #keeper: LineKeeper;
  #hint: string | undefined;
  #longestIdle = idleTimeout;
  #bytesRead = 0;
  #takenAt = performance.now();
  #lastExchange = 0;
  #spoiled = false;

  constructor(socket: Socket, place: Place | undefined, keeper: LineKeeper) {
    this.socket = socket;
    this.place = place;
    this.#keeper = keeper;
    socket
      .on('end', () => this.#end(true))
      .on('error', ({ syscall }: NodeJS.ErrnoException) => this.#end(syscall !== undefined))
      .on('close', () => this.#end(false));
    this.#readPastWriteErrors();
  }

  /** A reply's head has come, with this status and `Keep-Alive` header. */
  replied({ body, headers }: WireRequest, status: number, hint: string | undefined): void {
    this.replies++;
    this.#keeper.onReply(this);
    this.#spoiled ||= status >= 400 && body !== undefined && Number(headers['content-length'] ?? Infinity) > smallBody;
    if (hint === this.#hint) return;
    this.#hint = hint;
    const seconds = /(?:^|[\s,;])timeout\s*=\s*"?(\d+)/i.exec(hint ?? '')?.[1];
    this.#longestIdle = Math.min(idleTimeout, Number(seconds ?? Infinity) * 1000 - hintMargin);
  }

  /** Timers do not run while the process is blocked, so this is asked whenever the line is taken. */
  isExpired(now: number): boolean {
    return now - this.idleSince >= this.#longestIdle;
  }

  /** Nothing has come since its last reply. Some servers send a 408 before they close. */
  get isUndisturbed(): boolean {
    return this.state !== 'closed' && !this.socket.destroyed && this.socket.bytesRead === this.#bytesRead;
  }

  /** Of a line that has been taken. Its last reply may have lain unread for as long as its exchange took, with a close behind it. */
  wasJustUsed(now: number): boolean {
    return now - this.idleSince < justUsed && this.#lastExchange < briefExchange;
  }

  take(now: number): void {
    this.state = 'busy';
    this.#lastExchange = this.idleSince - this.#takenAt;
    this.#takenAt = now;
    this.socket.ref();
  }

  release(idleSince = performance.now()): void {
    if (this.state !== 'busy') return;
    if (this.#longestIdle <= 0 || this.#spoiled || this.writeError || !this.socket.writable) return this.close();
    this.state = 'idle';
    this.idleSince = idleSince;
    this.#bytesRead = this.socket.bytesRead;
    this.socket.unref();
    this.#keeper.onIdle(this);
  }

  close(): void {
    this.#end(false);
    this.socket.destroy();
  }

  #end(byPeer: boolean): void {
    const was = this.state;
    if (was === 'closed') return;
    this.state = 'closed';
    this.#keeper.onClosed(this, was, byPeer);
    if (was === 'idle') this.socket.destroy();
  }

  /**
   * A server that refuses an upload answers and closes, and Node would destroy the socket for the failed write with
   * that answer unread. So such a write is left pending; reading soon meets the end of the connection too.
   */
  #readPastWriteErrors(): void {
    type Done = (error?: NodeJS.ErrnoException | null) => void;
    const { socket } = this;
    const holding =
      (done: Done): Done =>
      (error) => {
        if (socket.destroyed || (error?.code !== 'EPIPE' && error?.code !== 'ECONNRESET')) return done(error);
        this.writeError = error;
        socket.once('close', () => done(error));
      };
    const write = socket._write.bind(socket);
    const writeMany = socket._writev?.bind(socket);
    socket._write = (chunk, encoding, done) => write(chunk, encoding, holding(done));
    if (writeMany) socket._writev = (chunks, done) => writeMany(chunks, holding(done));
  }
}
