import type { Readable } from 'node:stream';
import type { ScopeStats } from '../policy/gate/stats.js';
import type {
  CallOptions,
  CallResponse,
  ClientOptions,
  DownloadOptions,
  DownloadResult,
  RequestOptions,
  Schema,
  StreamOptions,
} from './options/types.js';
import type { Paginate } from './paginate/types.js';

/** A verb. The body is typed by `schema`, by `responseType`, or by a type argument that nothing checks. */
export interface Verb<Options = CallOptions> {
  (url: string | URL, options: Options & { schema: Schema; throwHttpErrors: false }): Promise<CallResponse>;
  <Body>(
    url: string | URL,
    options: Omit<Options, 'schema'> & { schema: Schema<Body>; maxRedirects: 0 },
  ): Promise<CallResponse<Body | undefined>>;
  <Body>(url: string | URL, options: Omit<Options, 'schema'> & { schema: Schema<Body> }): Promise<CallResponse<Body>>;
  (url: string | URL, options: Options & { responseType: 'text' }): Promise<CallResponse<string>>;
  (url: string | URL, options: Options & { responseType: 'bytes' }): Promise<CallResponse<Buffer>>;
  (url: string | URL, options: Options & { responseType: 'csv' }): Promise<CallResponse<Array<Record<string, string>>>>;
  <Body = unknown>(url: string | URL, options?: Options): Promise<CallResponse<Body>>;
}

/** Its functions are bound, so they can be passed around alone. */
export interface Client extends AsyncDisposable {
  readonly get: Verb;
  readonly head: Verb;
  readonly options: Verb;
  readonly post: Verb;
  readonly put: Verb;
  readonly patch: Verb;
  readonly delete: Verb;
  readonly request: Verb<RequestOptions>;
  /**
   * The pages of a list, each an ordinary call that is made when the loop asks for it. It follows `Link: rel=next`, or `next`.
   *
   * @example
   * for await (const { body } of client.paginate('/orders', { schema: z.array(Order) })) save(body);
   */
  readonly paginate: Paginate;
  /**
   * Resolves at the headers. If the body breaks off it is retried until bytes have been read, then resumed; bytes are
   * never repeated or mixed from two versions. Read the body to its end, or destroy it.
   */
  readonly stream: (url: string | URL, options?: StreamOptions) => Promise<CallResponse<Readable>>;
  /**
   * Saves a reply to a file, which appears whole or not at all. A download that breaks off is resumed.
   *
   * @example
   * const { path } = await client.download(url, { to: 'photos/', accept: ['image/*'], onConflict: 'unique' });
   */
  readonly download: (url: string | URL, options: DownloadOptions) => Promise<DownloadResult>;
  /** The global `fetch`, through this client's policies: for any SDK that takes a fetch function. */
  readonly fetch: typeof globalThis.fetch;
  /** A client with more options. It shares this one's connections, and its state but for a section that it sets. */
  readonly extend: (options: ClientOptions) => Client;
  /** The state of each scope, by its name. */
  readonly stats: () => Record<string, ScopeStats>;
  /**
   * Refuses new calls, lets those under way finish, then closes the connections. A process exits without it.
   * A stream that is open runs on to its end, and is not waited for.
   * It also closes the clients made from this one by `extend`, but never this one's parent.
   */
  readonly close: () => Promise<void>;
}
