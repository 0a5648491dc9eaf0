import http from 'node:http';
import https from 'node:https';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import type { Got, Method, Request } from 'got';
import { isError } from '../../../policy/errors/identity.js';
import type { ResponseHeaders } from '../../../policy/vocabulary.js';
import type { HeaderMap } from '../../request/headers.js';
import { spelled } from '../../request/spelling.js';
import { claimsNoConnection } from '../faults/network-fault.js';
import { bareHost } from '../proxy/choice.js';
import type { Waiter, Borrower } from '../pool/waiter.js';
import type { Connection } from '../pool/connection.js';
import type { ConnectionPool } from '../pool/connection-pool.js';
import {
  addHeader,
  connectionCut,
  endsAtClose,
  maxHeaderBytes,
  type Access,
  type Wire,
  type WireListener,
  type WireRequest,
} from '../transport.js';
import { refuseAgent, refuseBypass, type Agents, type GiveSocket, type SocketSource } from './agents.js';

/** What a pool's exchanges share. */
export interface GotContext {
  readonly instance: Got;
  readonly access: Access;
  readonly agents: Agents;
  readonly pool: ConnectionPool;
}

const ignore = (): void => undefined;

/** One request through got. */
export class GotExchange implements Wire, SocketSource, Borrower {
  readonly request: WireRequest;
  readonly #context: GotContext;
  readonly #listener: WireListener;
  readonly #stream: Request;
  #outgoing: http.ClientRequest | undefined;
  #waiter: Waiter | undefined;
  #connection: Connection | undefined;
  #give: GiveSocket | undefined;
  /** True until our own agent asks for a socket. */
  #mocked = true;
  /** A mock has let the request through to our agent. */
  #passedThrough = false;
  /** A real socket that is not of our pool has been seen to connect. */
  #connected = false;
  #isOpenEndedSuccess = false;
  #reason = '';

  constructor(context: GotContext, request: WireRequest, listener: WireListener) {
    this.#context = context;
    this.request = request;
    this.#listener = listener;
    const { url, method, headers, body } = request;
    // Node would send a GET's or DELETE's stream with no framing at all.
    const unmeasured = body instanceof Readable && headers['content-length'] === undefined;
    const stream = (this.#stream = context.instance.stream(url, {
      method: method as Method,
      headers: unmeasured ? { ...headers, 'transfer-encoding': 'chunked' } : headers,
      body,
      allowGetBody: body !== undefined,
      request: (_url, options) => this.#open(options.headers as HeaderMap),
    }));
    stream.on('response', (response: http.IncomingMessage) => this.#onResponse(response));
    stream.on('data', (chunk: Buffer) => listener.onData(chunk));
    stream.on('end', () => this.#onEnd());
    // got's error holds the request's headers, body and query; the system's error inside it does not.
    stream.on('error', (error: Error) => this.#onError(isError(error.cause) ? error.cause : error));
    if (body === undefined && method !== 'GET' && method !== 'HEAD') stream.end();
  }

  supplySocket(give: GiveSocket): boolean {
    // Our own agent asks while the request is being made. A mock asks later.
    this.#passedThrough = this.#mocked && this.#outgoing !== undefined;
    if (this.#passedThrough) return false;
    // Whoever asks twice means to send it twice. Only our policy may decide that.
    if (!this.#mocked || this.#stream.destroyed) give(connectionCut());
    else {
      this.#give = give;
      this.#waiter = this.#context.pool.acquire(this);
    }
    this.#mocked = false;
    return true;
  }

  onConnection(connection: Connection): void {
    this.#connection = connection;
    // `reusedSocket` stays false: Deno would send a request that has it again by itself, when its connection is cut.
    this.#give?.(null, connection.socket);
    // The agent would otherwise keep the socket for a later request.
    connection.socket.emit('agentRemove');
    this.#listener.onSent();
  }

  onConnectionError(error: Error): void {
    this.#give?.(error);
  }

  pause(): void {
    this.#stream.pause();
  }

  resume(): void {
    this.#stream.resume();
  }

  abort(): void {
    this.#stream.destroy();
    if (!this.#waiter?.borrower) return;
    this.#waiter.cancel();
    // Whoever watches the request, such as a tracer, must see it end.
    this.onConnectionError(connectionCut());
  }

  /** got's own options are some forty, mostly unset, and Node copies them all several times. */
  #open(headers: HeaderMap): http.ClientRequest {
    const { url, method, path, spellings, forward } = this.request;
    const { protocol } = url;
    const secure = protocol === 'https:';
    const options = {
      protocol,
      hostname: bareHost(url),
      port: url.port,
      path,
      method,
      headers: spelled(headers, spellings),
      agent: secure ? this.#context.agents.https : this.#context.agents.http,
      maxHeaderSize: maxHeaderBytes,
      source: this,
    };
    const outgoing = (secure ? https : http).request(forward ? { ...options, ...forward } : options);
    const refusal = this.#mocked && refuseAgent(outgoing, options.agent, this.#context.access, this.request);
    if (refusal) {
      outgoing.on('error', ignore).destroy();
      throw refusal;
    }
    this.#outgoing = outgoing;
    outgoing.on('response', (incoming) => this.#takeOverErrors(outgoing, incoming));
    // Node would drop all header lines after the thousandth.
    outgoing.maxHeadersCount = 0;
    // By now Node has ended or destroyed the socket, unless it can carry another request.
    outgoing.on('close', () => this.#connection?.release());
    // got may stop listening before the request has ended.
    outgoing.on('error', ignore);
    // After a 101 Node leaves the socket to whoever listens, as got does, and nobody would ever close it.
    outgoing.on('upgrade', (_response, socket) => {
      socket.destroy();
      this.#stream.destroy(connectionCut());
    });
    if (this.#mocked) outgoing.once('socket', (socket) => this.#onForeignSocket(socket));
    return outgoing;
  }

  /** Node writes the request only after this event. Whatever its maker looks like, a mock's socket has no system handle. */
  #onForeignSocket(socket: Socket & { encrypted?: boolean; authorized?: boolean }): void {
    if ((socket as { _handle?: { fd?: number } })._handle?.fd === undefined) return this.#listener.onSent();
    this.#connected = socket.encrypted ? socket.authorized === true : !socket.connecting;
    if (!this.#connected) socket.once(socket.encrypted ? 'secureConnect' : 'connect', () => (this.#connected = true));
    const refusal = !this.#passedThrough && refuseBypass(this.#context.access, this.request);
    if (!refusal) return this.#listener.onSent();
    socket.destroy();
    this.#listener.onError(refusal);
  }

  #onError(error: Error): void {
    const unread = this.#mocked ? !this.#connected && claimsNoConnection(error) : this.#connection?.isRefusedBy(error);
    this.#listener.onError(error, unread);
  }

  /**
   * Once the head has come, an error on the connection fails the reply only if that is incomplete. got 14 would fail a whole
   * reply for stray bytes after it, and got 16 would take a reset for the end of a reply that has no length.
   */
  #takeOverErrors(outgoing: http.ClientRequest, incoming: http.IncomingMessage): void {
    // got has not yet made up a reason phrase for an empty one.
    this.#reason = incoming.statusMessage ?? '';
    outgoing.removeAllListeners('error').on('error', (error) => incoming.complete || this.#stream.destroy(error));
  }

  #onResponse(response: http.IncomingMessage): void {
    const { statusCode = 0, rawHeaders } = response;
    // Of two Retry-After lines, `headers` keeps only the first.
    const record: ResponseHeaders = {};
    for (let index = 0; index < rawHeaders.length; index += 2) {
      addHeader(record, (rawHeaders[index] as string).toLowerCase(), rawHeaders[index + 1] as string);
    }
    this.#connection?.replied(this.request, statusCode, record);
    this.#isOpenEndedSuccess = statusCode < 300 && endsAtClose(this.request.method, statusCode, record);
    // Node reads the phrase as Latin-1, and `fetch` as UTF-8.
    const reason = /[\x80-\xff]/.test(this.#reason) ? Buffer.from(this.#reason, 'latin1').toString() : this.#reason;
    this.#listener.onHead(statusCode, record, reason);
  }

  #onEnd(): void {
    // The server has answered an upload without reading it all.
    if (this.#outgoing?.writableEnded === false) this.#stream.destroy();
    const writeError = this.#connection?.writeError;
    // A write took the reset, so the read saw a clean close.
    if (writeError && this.#isOpenEndedSuccess) this.#listener.onError(writeError);
    else this.#listener.onEnd();
  }
}
