import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { ResponseHeaders } from '../../../policy/vocabulary.js';
import { spelled } from '../../request/spelling.js';
import type { Waiter, Borrower } from '../pool/waiter.js';
import type { Connection } from '../pool/connection.js';
import type { ConnectionPool } from '../pool/connection-pool.js';
import {
  addHeader,
  connectionCut,
  endsAtClose,
  hasNoBody,
  type Wire,
  type WireListener,
  type WireRequest,
} from '../transport.js';
import { passOverContinue, sessionOf, type Session } from './session.js';

const lostConnection = new Set<unknown>(['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET', 'UND_ERR_INFO']);

/**
 * The replies that ended in this turn of the event loop. They are reported together once all sockets have been read:
 * the rest of a call runs much faster many times in a row than between system calls.
 */
const ended: WireListener[] = [];
// Taken now, so that a test's fake timers cannot hold replies back.
const afterInput = setImmediate;

function reportEnded(): void {
  for (const listener of ended.splice(0)) listener.onEnd();
}

/** One request through undici. */
export class UndiciExchange implements Wire, Borrower, Dispatcher.DispatchHandler {
  readonly request: WireRequest;
  readonly #pool: ConnectionPool;
  readonly #listener: WireListener;
  #waiter: Waiter | undefined;
  /** Unset once the exchange is over, since the connection may then carry another. */
  #connection: Connection | undefined;
  #session: Session | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #flow: 'flowing' | 'paused' | 'draining' = 'flowing';
  #status = 0;
  #endsAtClose = false;
  /** How many bytes of the body are still to come. It is NaN unless the reply's head says. */
  #bytesLeft = NaN;
  /** The connection has been closed or reset from the other side. */
  #isCut = false;

  constructor(pool: ConnectionPool, request: WireRequest, listener: WireListener) {
    this.#pool = pool;
    this.request = request;
    this.#listener = listener;
    this.#waiter = pool.acquire(this);
  }

  onConnection(connection: Connection): void {
    const { origin, method, path, body } = this.request;
    const headers = spelled(this.request.headers, this.request.spellings);
    const session = sessionOf(connection, origin);
    this.#connection = connection;
    this.#session = session;
    session.exchange = this;
    session.client.dispatch({ path, method, headers, body, reset: method === 'HEAD' ? false : undefined }, this);
  }

  onConnectionError(error: Error): void {
    this.#listener.onError(error);
  }

  pause(): void {
    if (!this.#connection || this.#flow === 'draining') return;
    this.#flow = 'paused';
    this.#controller?.pause();
  }

  resume(): void {
    if (this.#flow !== 'paused') return;
    this.#flow = 'flowing';
    // undici has one parser for all connections, and the reader may be calling from inside it.
    process.nextTick(() => this.#connection && this.#flow === 'flowing' && this.#controller?.resume());
  }

  /** A parser paused on the last byte has not yet seen that the reply is whole, and undici would call it cut. */
  onSocketEnd(): void {
    if (!this.#connection || !this.#controller) return;
    this.#isCut = true;
    const { writeError } = this.#connection;
    if (writeError && this.#endsAtClose && this.#status < 300) return this.onSocketError(writeError);
    this.#flow = 'draining';
    this.#controller.resume();
  }

  /** undici would take a reset for the end of a reply that ends at a close, and report the close that follows a TLS alert. */
  onSocketError(error: NodeJS.ErrnoException): void {
    this.#isCut ||= error.syscall !== undefined;
    if (this.#endsAtClose || this.#connection?.isRefusedBy(error)) this.onResponseError(undefined, error);
  }

  abort(): void {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#waiter?.cancel();
    connection?.close();
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    // After some disconnects undici writes a request again by itself. Only our policy may decide that.
    if (this.#controller ?? !this.#connection) return controller.abort(connectionCut());
    this.#controller = controller;
    if (this.#connection?.replies === 0) passOverContinue(this.#connection.socket);
    this.#listener.onSent();
  }

  onResponseStart(
    _controller: unknown,
    status: number,
    given: Record<string, string | string[] | undefined>,
    reason?: string,
  ): void {
    if (status > 101 && status < 200) return;
    const { method } = this.request;
    const headers = readHeaders(given);
    this.#endsAtClose = endsAtClose(method, status, headers);
    this.#bytesLeft = hasNoBody(method, status) ? 0 : Number(headers['content-length']);
    this.#status = status;
    this.#connection?.replied(this.request, status, headers);
    this.#listener.onHead(status, headers, reason);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#bytesLeft -= chunk.length;
    this.#listener.onData(chunk);
  }

  onResponseEnd(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    (this.#session as Session).exchange = undefined;
    connection.release();
    if (ended.push(this.#listener) === 1) afterInput(reportEnded);
  }

  onResponseError(_controller: unknown, error: NodeJS.ErrnoException): void {
    const connection = this.#connection;
    if (!connection) return;
    this.abort();
    // A whole reply stands. undici misses the body whose length a 204 or 304 gives, and misreads a padded length.
    if (this.#bytesLeft === 0) return this.#listener.onEnd();
    const { body } = this.request;
    // A kept connection ended before the request was written, so another will do.
    const wasStale = !this.#controller && connection.replies > 0 && lostConnection.has(error.code);
    if (wasStale && !(body instanceof Readable && body.destroyed)) {
      this.request.routing.dropAddress();
      this.#waiter = this.#pool.acquire(this);
      return;
    }
    // undici does not tell a reply that is cut short from one that is malformed.
    if (error.name === 'HTTPParserError' || error.code === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH')
      error.code = this.#isCut ? 'ECONNRESET' : 'HPE_INVALID';
    this.#listener.onError(error, connection.isRefusedBy(error));
  }
}

/** Gives undici's record the form that Node's has. It seldom differs, and is then used as it is. */
function readHeaders(given: Record<string, string | string[] | undefined>): ResponseHeaders {
  let differs = given['set-cookie'] !== undefined;
  for (const name in given) {
    const value = given[name];
    differs ||= typeof value !== 'string' || value.charCodeAt(value.length - 1) <= 32;
  }
  if (!differs) return given as ResponseHeaders;
  const headers: ResponseHeaders = {};
  for (const [name, value] of Object.entries(given)) {
    for (const line of [value].flat()) if (typeof line === 'string') addHeader(headers, name, trimEnd(line));
  }
  return headers;
}

/** The method of that name would also cut off 0xA0, with which a character in UTF-8 can end. */
function trimEnd(value: string): string {
  let end = value.length;
  while (value.charCodeAt(end - 1) <= 32) end--;
  return value.slice(0, end);
}
