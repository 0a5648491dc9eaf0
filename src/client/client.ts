import type { ScopeStats } from '../policy/protection.js';
import type { CallOptions, CallResponse, ClientOptions, RequestOptions, Schema } from './options.js';

/** A verb. The body is typed by `schema`, by `responseType`, or by a type argument that nothing checks. */
export interface Verb<Options = CallOptions> {
  (url: string | URL, options: Options & { schema: Schema; throwHttpErrors: false }): Promise<CallResponse>;
  <Body>(url: string | URL, options: Omit<Options, 'schema'> & { schema: Schema<Body> }): Promise<CallResponse<Body>>;
  (url: string | URL, options: Options & { responseType: 'text' }): Promise<CallResponse<string>>;
  (url: string | URL, options: Options & { responseType: 'bytes' }): Promise<CallResponse<Buffer>>;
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
  /** A client with more options. It shares this one's connections, and its state but for a section that it sets. */
  readonly extend: (options: ClientOptions) => Client;
  /** The state of each scope, by its name. */
  readonly stats: () => Record<string, ScopeStats>;
  /**
   * Refuses new calls, lets those under way finish, then closes the connections. A process exits without it.
   * It also closes the clients made from this one by `extend`, but never this one's parent.
   */
  readonly close: () => Promise<void>;
}
