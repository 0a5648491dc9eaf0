import {
  CallError,
  createClient,
  type CallResponse,
  type Client,
  type ClientOptions,
  type RequestOptions,
} from '../../../index.js';
import { classify } from './classify.js';
import { localDetails, restate } from '../errors/classes.js';
import { isObject } from '../fields/validate.js';
import { guardRetry } from './guard-retry.js';
import { refuseReserved, type ConnectionOptions } from '../options.js';

/** What both kinds of Postmark client have besides the API's methods. */
export interface Closable extends AsyncDisposable {
  /** The state of each scope, by its name. */
  readonly stats: Client['stats'];
  /** Refuses new calls, lets those under way finish, then closes the connections. A process exits without it. */
  readonly close: () => Promise<void>;
}

/** Headers that are not valid pass unchanged, for the client to name. */
function withToken(headers: ClientOptions['headers'] = {}, token: Record<string, string>): ClientOptions['headers'] {
  if (headers instanceof Headers) return { ...Object.fromEntries(headers), ...token };
  return isObject(headers) ? { ...headers, ...token } : headers;
}

/** The HTTP client behind one token. */
export class Connection {
  readonly #root: Client;
  readonly #api: Client;
  readonly #sending: Client;
  readonly #underWay = new Set<Promise<void>>();
  #closing: Promise<void> | undefined;

  constructor(tokenHeader: Record<string, string>, options: ConnectionOptions) {
    refuseReserved(options);
    const { baseUrl = 'https://api.postmarkapp.com', retry, onEvent, scope } = options;
    // The token is the root client's own, so that a pause which it is told is that of the whole scope.
    const headers = withToken(options.headers, tokenHeader);
    this.#root = createClient({ ...options, baseUrl, headers, retry: guardRetry(retry) });
    this.#api = this.#root.extend({
      headers: { accept: 'application/json', 'content-type': 'application/json' },
      responseType: 'json',
      // A POST that a redirect turned into a GET could answer 200 with nothing sent.
      maxRedirects: 0,
      classify,
      onEvent: onEvent && withPostmarkErrors(onEvent),
    });
    // Postmark has kept taking mail while the rest of its API was down, so neither may open the other's breaker.
    const sendingScope = `${new URL(baseUrl).origin}/email`;
    this.#sending = this.#api.extend({ scope: scope ?? (() => sendingScope), idempotent: false, hedge: false });
  }

  async request(path: string, options: RequestOptions): Promise<CallResponse> {
    try {
      return await this.#api.request(path, { ...options, retry: guardRetry(options.retry) });
    } catch (error) {
      if (!(error instanceof CallError)) throw error;
      const isEmpty = error.code === 'SCHEMA_MISMATCH' && (error.response?.body ?? '') === '';
      throw restate(error, isEmpty ? { advice: 'The reply is empty, which is no answer.' } : {});
    }
  }

  /** Posts mail. A failure is returned, since what it means depends on how far the request got. */
  async post(path: string, body: string, options: RequestOptions): Promise<CallResponse | CallError> {
    try {
      return await this.#sending.post(path, { ...options, body, retry: guardRetry(options.retry) });
    } catch (error) {
      if (error instanceof CallError) return restate(error);
      throw error;
    }
  }

  /** Runs one method call. It can take several requests, and closing must not come between them. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closing) {
      throw new CallError('Nothing was sent: the client is closed.', localDetails('CLIENT_CLOSED', 'not-retryable'));
    }
    let finish = (): void => undefined;
    const finished = new Promise<void>((resolve) => (finish = resolve));
    this.#underWay.add(finished);
    try {
      return await work();
    } finally {
      this.#underWay.delete(finished);
      finish();
    }
  }

  closable(): Closable {
    const close = (): Promise<void> => (this.#closing ??= Promise.all(this.#underWay).then(this.#root.close));
    return { stats: this.#root.stats, close, [Symbol.asyncDispose]: close };
  }
}

function withPostmarkErrors(listener: NonNullable<ClientOptions['onEvent']>): ClientOptions['onEvent'] {
  return (event) => listener(event.type === 'failure' ? { ...event, error: restate(event.error) } : event);
}
