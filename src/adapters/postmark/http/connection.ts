import { defineApi } from '../../../api/index.js';
import { CallError, type CallResponse, type Client, type ClientOptions, type RequestOptions } from '../../../index.js';
import { classify } from './classify.js';
import { localDetails, restate } from '../errors/classes.js';
import { isObject } from '../fields/validate.js';
import { toApiEndpoint, toOptions, type Endpoint, type Endpoints, type Methods } from './endpoint.js';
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
function withOurs(headers: ClientOptions['headers'] = {}, ours: Record<string, string>): ClientOptions['headers'] {
  if (headers instanceof Headers) return { ...Object.fromEntries(headers), ...ours };
  return isObject(headers) ? { ...headers, ...ours } : headers;
}

/** The HTTP client behind one token. */
export class Connection<Table extends Endpoints = Endpoints> {
  readonly methods: Methods<Table>;
  readonly #table: Table;
  readonly #api: Record<string, (options: object) => Promise<unknown>> & { client: Client };
  readonly #sending: Client;
  readonly #underWay = new Set<Promise<void>>();
  #closing: Promise<void> | undefined;

  constructor(table: Table, tokenHeader: Record<string, string>, options: ConnectionOptions) {
    refuseReserved(options);
    const { baseUrl = 'https://api.postmarkapp.com', retry, onEvent, scope } = options;
    const mapTable = <Value>(make: (name: string, endpoint: Endpoint) => Value): Record<string, Value> =>
      Object.fromEntries(Object.entries(table).map(([name, endpoint]) => [name, make(name, endpoint)]));
    const createApi = defineApi({
      // A POST that a redirect turned into a GET could answer 200 with nothing sent.
      options: { responseType: 'json', maxRedirects: 0, classify },
      endpoints: mapTable((_name, endpoint) => toApiEndpoint(endpoint)),
    });
    this.#api = createApi({
      ...options,
      baseUrl,
      headers: withOurs(options.headers, {
        accept: 'application/json',
        'content-type': 'application/json',
        ...tokenHeader,
      }),
      retry: guardRetry(retry),
      onEvent: onEvent && withPostmarkErrors(onEvent),
    });
    this.#table = table;
    this.methods = mapTable(
      (name) =>
        (...args: unknown[]) =>
          this.run(() => this.call(name, args)),
    ) as Methods<Table>;
    // Postmark has kept taking mail while the rest of its API was down, so neither may open the other's breaker.
    const sendingScope = `${new URL(baseUrl).origin}/email`;
    this.#sending = this.#api.client.extend({ scope: scope ?? (() => sendingScope), idempotent: false, hedge: false });
  }

  async call(name: string, args: readonly unknown[], headers?: object): Promise<unknown> {
    const options = toOptions(this.#table[name] as Endpoint, args);
    try {
      return await this.#api[name]?.({ ...options, headers, retry: guardRetry(options.retry) });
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
    const close = (): Promise<void> => (this.#closing ??= Promise.all(this.#underWay).then(this.#api.client.close));
    return { stats: this.#api.client.stats, close, [Symbol.asyncDispose]: close };
  }
}

function withPostmarkErrors(listener: NonNullable<ClientOptions['onEvent']>): ClientOptions['onEvent'] {
  return (event) => listener(event.type === 'failure' ? { ...event, error: restate(event.error) } : event);
}
