import type { Dispatcher } from 'undici';
import type { ResponseHeaders } from '../../../policy/vocabulary.js';
import { addHeader, type Wire, type WireListener, type WireRequest } from '../transport.js';
import type { Line, LineKeeper } from './line.js';

/** One request on one of undici's connections. */
export class UndiciExchange implements Wire, Dispatcher.DispatchHandler {
  readonly #pool: LineKeeper;
  readonly #listener: WireListener;
  /** Unset once the exchange is over, since the line may then carry another. */
  #line: Line | undefined;
  #controller: Dispatcher.DispatchController | undefined;
  #flow: 'flowing' | 'paused' | 'draining' = 'flowing';
  /** The reply has no length and no chunks, so only a clean close can end it. */
  #endsAtClose = false;

  constructor(
    pool: LineKeeper,
    line: Line,
    { url, method, headers, body, forward }: WireRequest,
    listener: WireListener,
  ) {
    this.#pool = pool;
    this.#line = line;
    line.exchange = this;
    this.#listener = listener;
    const path = forward ? forward.path : url.pathname + url.search;
    line.client.dispatch({ path, method, headers, body, reset: method === 'HEAD' ? false : undefined }, this);
  }

  pause(): void {
    if (!this.#line || this.#flow === 'draining') return;
    this.#flow = 'paused';
    this.#controller?.pause();
  }

  resume(): void {
    if (this.#flow !== 'paused') return;
    this.#flow = 'flowing';
    // undici has one parser for all connections, and the reader may be calling from inside it.
    process.nextTick(() => this.#line && this.#flow === 'flowing' && this.#controller?.resume());
  }

  /** A parser paused on the last byte has not yet seen that the reply is whole, and undici would call it cut. */
  onSocketEnd(): void {
    if (!this.#line || !this.#controller) return;
    this.#flow = 'draining';
    this.#controller.resume();
  }

  /** undici would take a reset for the end of such a reply. */
  onSocketError(error: Error): void {
    if (this.#endsAtClose) this.onResponseError(undefined, error);
  }

  abort(): void {
    const line = this.#line;
    this.#line = undefined;
    if (line) this.#pool.discard(line);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    // After some disconnects undici writes a request again by itself. Only our policy may decide that.
    if (this.#controller ?? !this.#line)
      return controller.abort(Object.assign(new Error('The connection was cut.'), { code: 'ECONNRESET' }));
    this.#controller = controller;
    this.#listener.onSent();
  }

  onResponseStart(
    _controller: unknown,
    status: number,
    given: Record<string, string | string[] | undefined>,
    reason?: string,
  ): void {
    if (status < 200) return;
    const headers = readHeaders(given);
    const length = headers['content-length'];
    this.#endsAtClose = length === undefined && headers['transfer-encoding'] === undefined;
    this.#listener.onHead(status, headers, reason);
    // A 204 has no body, whatever length it claims, but undici would fail for the lack of one.
    if (status === 204 && Number(length) > 0 && this.#line) {
      this.abort();
      this.#listener.onEnd();
    }
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#listener.onData(chunk);
  }

  onResponseEnd(): void {
    const line = this.#line;
    if (!line) return;
    this.#line = undefined;
    this.#pool.release(line);
    this.#listener.onEnd();
  }

  onResponseError(_controller: unknown, error: NodeJS.ErrnoException): void {
    if (!this.#line) return;
    this.abort();
    if (error.name === 'HTTPParserError') error.code ??= 'HPE_INVALID';
    this.#listener.onError(error);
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
    for (const line of [value].flat()) if (typeof line === 'string') addHeader(headers, name, line.trimEnd());
  }
  return headers;
}
