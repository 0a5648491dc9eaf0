import * as z from 'zod';
import type { RequestOptions } from '../../../index.js';
import { check } from '../fields/validate.js';
import type { Connection } from './connection.js';
import { id } from '../fields/input.js';
import type { Exact } from '../fields/sdk-types.js';
import { callOptions, checkOptions, type PostmarkCallOptions } from '../options.js';

/** One operation of the API. Its method takes the path's id, then the filter or body, then call options. */
export interface Endpoint {
  /** The HTTP method and the path, as in `'GET /bounces/{id}'`. */
  readonly route: `${'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'} /${string}`;
  /** Whether repeating it does no harm. The HTTP method does not tell: some PUTs call a webhook. */
  readonly safe: boolean;
  readonly filter?: z.ZodType;
  /** What stands in when the caller gives no filter. */
  readonly defaultFilter?: object;
  /** `'empty'` sends `{}`, and takes no argument. */
  readonly body?: z.ZodType | 'empty';
  readonly reply: z.ZodType;
  /** The reply to this write reports an outcome, so, as with a GET, an empty one is no answer. */
  readonly reports?: true;
  /** Keeps the reply out of the client's cache: it holds secrets, or is of use only when fresh. */
  readonly uncached?: true;
  /** For a paged list: the field that holds its items, and whether it ends at the search window. */
  readonly pages?: { readonly items: string; readonly windowed: boolean };
}

export type Endpoints = Readonly<Record<string, Endpoint>>;

type IdArgument<Given> = Given extends { route: `${string}{${string}` } ? [id: string | number] : [];
type InputArgument<Given> = Given extends { filter: z.ZodType<unknown, infer Filter> }
  ? [filter?: Filter]
  : Given extends { body: z.ZodType<unknown, infer Body> }
    ? [body: Body]
    : [];

export type Arguments<Given> = [...IdArgument<Given>, ...InputArgument<Given>, options?: PostmarkCallOptions];

export type Methods<Table extends Endpoints> = {
  readonly [Name in keyof Table]: (...args: Arguments<Table[Name]>) => Promise<Exact<z.output<Table[Name]['reply']>>>;
};

export function bindEndpoints<Table extends Endpoints>(connection: Connection, table: Table): Methods<Table> {
  const methods = Object.entries(table).map(([name, endpoint]) => [
    name,
    (...args: unknown[]) => connection.run(() => callEndpoint(connection, endpoint, args)),
  ]);
  return Object.fromEntries(methods) as Methods<Table>;
}

export function idNameOf({ route }: Endpoint): string | undefined {
  return /\{(\w+)\}/.exec(route)?.[1];
}

const answers = new WeakMap<z.ZodType, z.ZodType>();

/** Missing fields read as empty ones, so a missing body would pass for a list with nothing in it. */
function notEmpty(reply: z.ZodType): z.ZodType {
  const schema = answers.get(reply) ?? z.looseObject({}).pipe(reply as z.ZodType<unknown, Record<string, unknown>>);
  answers.set(reply, schema);
  return schema;
}

export async function callEndpoint<Given extends Endpoint>(
  connection: Connection,
  endpoint: Given,
  args: readonly unknown[],
): Promise<z.output<Given['reply']>> {
  const { route, safe, filter, defaultFilter = {}, body, reply } = endpoint;
  const [method, path] = route.split(' ') as [string, string];
  const schema = method === 'GET' || endpoint.reports ? notEmpty(reply) : reply;
  const request: RequestOptions = { method, idempotent: safe, schema };
  const rest = [...args];

  const idName = idNameOf(endpoint);
  if (idName) request.params = { [idName]: check(id, rest.shift(), idName) };
  if (filter) request.query = check(filter, rest.shift() ?? defaultFilter, 'filter') as RequestOptions['query'];
  if (body) request.json = body === 'empty' ? {} : check(body, rest.shift(), 'body');
  if (endpoint.uncached) request.headers = { 'cache-control': 'no-store' };
  // Two copies of a delete would race, and the loser's "not found" could be the answer.
  if (method !== 'GET') request.hedge = false;

  const response = await connection.request(path, { ...checkOptions(callOptions, rest[0]), ...request });
  return response.body as z.output<Given['reply']>;
}
