import * as z from 'zod';
import type { Endpoint as ApiEndpoint } from '../../../api/types.js';
import { id } from '../fields/input.js';
import type { Exact } from '../fields/sdk-types.js';
import { check } from '../fields/validate.js';
import { callOptions, checkOptions, type PostmarkCallOptions } from '../options.js';

/** An endpoint of `defineApi`, with what Postmark adds. Its method takes the path's id, the query or body, and call options. */
export interface Endpoint extends Pick<ApiEndpoint, 'route' | 'idempotent'> {
  readonly query?: z.ZodType;
  /** What stands in when the caller gives no filter. */
  readonly defaultQuery?: object;
  /** `'empty'` sends `{}`, and takes no argument. */
  readonly json?: z.ZodType | 'empty';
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
type InputArgument<Given> = Given extends { query: z.ZodType<unknown, infer Filter> }
  ? [filter?: Filter]
  : Given extends { json: z.ZodType<unknown, infer Body> }
    ? [body: Body]
    : [];

export type Arguments<Given> = [...IdArgument<Given>, ...InputArgument<Given>, options?: PostmarkCallOptions];

export type Methods<Table extends Endpoints> = {
  readonly [Name in keyof Table]: (...args: Arguments<Table[Name]>) => Promise<Exact<z.output<Table[Name]['reply']>>>;
};

export const noStore = { 'cache-control': 'no-store' };

export function idNameOf({ route }: Endpoint): string | undefined {
  return /\{(\w+)\}/.exec(route)?.[1];
}

export function toApiEndpoint({ route, idempotent, query, json, reply, reports, uncached }: Endpoint): ApiEndpoint {
  const reads = route.startsWith('GET');
  // A fault is named after the method's argument.
  const named = (schema: z.ZodType, name: string): ApiEndpoint['json'] => ({
    '~standard': { validate: (value) => ({ value: check(schema, value, name) }) },
  });
  return {
    route,
    // No header of the user's may pass for an idempotency key.
    idempotent: idempotent ?? !/^(?:POST|PATCH)/.test(route),
    query: query && named(query, 'filter'),
    json: json === 'empty' ? z.object({}) : json && named(json, 'body'),
    // Missing fields read as empty ones, so a missing body would pass for a list with nothing in it.
    reply: reads || reports ? z.looseObject({}).pipe(reply as z.ZodType<unknown, Record<string, unknown>>) : reply,
    // Two copies of a delete would race, and the loser's "not found" could be the answer.
    hedge: reads ? undefined : false,
    headers: uncached && noStore,
  };
}

/** The official SDK's arguments, as the options of a method of `defineApi`. */
export function toOptions(endpoint: Endpoint, [...args]: readonly unknown[]): PostmarkCallOptions {
  const idName = idNameOf(endpoint);
  const inputs = {
    params: idName && { [idName]: check(id, args.shift(), idName) },
    query: endpoint.query && (args.shift() ?? endpoint.defaultQuery),
    json: typeof endpoint.json === 'object' ? (args.shift() ?? null) : undefined,
  };
  return { ...checkOptions(callOptions, args[0]), ...inputs };
}
