import type { Dispatcher } from 'undici';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import { addHeader, type Wire, type WireListener, type WireRequest } from './transport.js';
import type { Line, UndiciPool } from './undici-pool.js';

/** One request on one of undici's connections. */
export class UndiciExchange implements Wire, Dispatcher.DispatchHandler {
  readonly #pool: UndiciPool;
  readonly #listener: WireListener;
  /** Unset once the exchange is over, since the line may then carry another. */
  #line: Line | undefined;
  #controller: Dispatcher.DispatchController | undefined;

  constructor(
    pool: UndiciPool,
    line: Line,
    { url, method, headers, body, forward }: WireRequest,
    listener: WireListener,
  ) {
    this.#pool = pool;
    this.#line = line;
    this.#listener = listener;
    const path = forward ? forward.path : url.pathname + url.search;
    line.client.dispatch({ path, method, headers, body, reset: method === 'HEAD' ? false : undefined }, this);
  }

  pause(): void {
    if (this.#line) this.#controller?.pause();
  }

  resume(): void {
    if (this.#line) this.#controller?.resume();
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

  onResponseStart(_controller: unknown, status: number, given: Record<string, string | string[] | undefined>): void {
    if (status < 200) return;
    let headers = given as ResponseHeaders;
    let simple = given['set-cookie'] === undefined;
    for (const name in given) simple &&= typeof given[name] === 'string';
    if (!simple) {
      headers = {};
      for (const name in given)
        for (const value of [given[name] ?? []].flat()) if (typeof value === 'string') addHeader(headers, name, value);
    }
    this.#listener.onHead(status, headers);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#listener.onData(chunk);
  }

  onResponseEnd(): void {
    const line = this.#line;
    this.#line = undefined;
    if (line) this.#pool.release(line);
    this.#listener.onEnd();
  }

  onResponseError(_controller: unknown, error: NodeJS.ErrnoException): void {
    if (!this.#line) return;
    this.abort();
    if (error.name === 'HTTPParserError') error.code ??= 'HPE_INVALID';
    this.#listener.onError(error);
  }
}
