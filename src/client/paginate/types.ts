import type { CallResponse, Fields, RequestOptions, Schema } from '../options/types.js';

/** `url` is read as a link in the reply would be. `query` and `json` change those names, and keep the rest of the request. */
type NextPage =
  | { url?: string | URL | undefined; query?: Fields | undefined; json?: object | undefined }
  | undefined
  | null
  | false
  | ''
  | 0;

export interface PaginateOptions<Body = unknown> extends RequestOptions {
  /** Gives the next page, or `undefined` after the last. By default the reply's `Link: rel=next` does. */
  next?: ((response: CallResponse<Body>) => NextPage | PromiseLike<NextPage>) | undefined;
}

type Pages<Body> = AsyncGenerator<CallResponse<Body>, void, undefined>;
type Rows = Array<Record<string, string>>;

/** Bodies are typed as a verb's are. */
export interface Paginate {
  (url: string | URL, options: PaginateOptions & { schema: Schema; throwHttpErrors: false }): Pages<unknown>;
  <Body>(
    url: string | URL,
    options: Omit<PaginateOptions<Body | undefined>, 'schema'> & { schema: Schema<Body>; maxRedirects: 0 },
  ): Pages<Body | undefined>;
  <Body>(url: string | URL, options: Omit<PaginateOptions<Body>, 'schema'> & { schema: Schema<Body> }): Pages<Body>;
  (url: string | URL, options: PaginateOptions<string> & { responseType: 'text' }): Pages<string>;
  (url: string | URL, options: PaginateOptions<Buffer> & { responseType: 'bytes' }): Pages<Buffer>;
  (url: string | URL, options: PaginateOptions<Rows> & { responseType: 'csv' }): Pages<Rows>;
  <Body = unknown>(url: string | URL, options?: PaginateOptions<Body>): Pages<Body>;
}
