import type { CallOptions, CallResponse, Client, ClientOptions, HttpError } from '../index.js';

/** A zod schema, or any other [Standard Schema](https://standardschema.dev). */
export interface Schema<Output = unknown> {
  readonly '~standard': { readonly validate: (value: unknown) => Result<Output> | Promise<Result<Output>> };
}

export interface Issue {
  readonly message: string;
  readonly path?: ReadonlyArray<PropertyKey | { readonly key: PropertyKey }> | undefined;
}

export type Result<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'QUERY';
type NextPage = { url?: string | URL | undefined; query?: object | undefined; json?: object | undefined };

/** A method resolves to a checked body or rejects, so these are not the user's to set. */
type Fixed = 'schema' | 'throwHttpErrors';

/** One operation of an API. It may also carry any option of a client, such as `idempotent`. */
export interface Endpoint<Reply = unknown> extends Omit<ClientOptions, Fixed | 'query' | 'params'> {
  /** The method and the path, as in `'GET /labels/{id}'`. */
  route: `${Method} /${string}`;
  query?: Schema | undefined;
  json?: Schema | undefined;
  form?: Schema | undefined;
  /** Without it, the method resolves to nothing. */
  reply?: Schema<Reply> | undefined;
  /** Picks the items of a page, which makes the method an async iterator. */
  items?: ((page: Reply) => Iterable<unknown>) | undefined;
  /** Gives the next page, or `undefined` after the last. By default the reply's `Link: rel=next` does. */
  next?: ((page: Reply, response: CallResponse<Reply>) => NextPage | undefined | null | false | '' | 0) | undefined;
}

export interface ErrorDefinition<Failure> {
  /** The body of the API's errors. */
  schema: Schema<Failure>;
  /** Picks a short code for the error's message. */
  code?: ((failure: Failure) => string | number | null | undefined) | undefined;
}

export interface Definition<Endpoints, Replies, Failure> {
  /** Those of `createClient`. */
  options?: Omit<ClientOptions, Fixed> | undefined;
  error?: ErrorDefinition<Failure> | undefined;
  endpoints: Endpoints & Table<Replies> & NoInfer<Mistakes<Endpoints>>;
}

/** `Replies` is inferred first, so that `items` and `next` know the type of their page. */
type Table<Replies> = {
  [Name in keyof Replies]: Omit<Endpoint<Replies[Name]>, 'route' | SchemaField> & {
    route: string;
    reply?: OnlyInferred<Replies[Name]>;
  };
};
type SchemaField = 'query' | 'json' | 'form' | 'reply';
/** The compiler infers from it and then drops it. An ArkType schema intersected with `Schema` is too deep to compile. */
type OnlyInferred<Reply> = [Reply] extends [never] ? Schema<Reply> : unknown;

/** Puts words into the compiler's message, which would otherwise say only `never`. */
type Mistakes<Endpoints> = {
  [Name in keyof Endpoints]: {
    [Key in Exclude<keyof Endpoints[Name], keyof Endpoint> & string]: { error: `${Key} is no field of an endpoint` };
  } & {
    [Key in keyof Endpoints[Name] & SchemaField]?: SchemaExample<Endpoints[Name][Key]>;
  } & (Endpoints[Name] extends Pick<Endpoint, 'route'> ? unknown : { route: string & RouteExample<Endpoints[Name]> });
};
type SchemaExample<Given> = Given extends Schema | undefined
  ? unknown
  : { error: 'expected a schema, such as zod makes' };
type RouteExample<Given> = unknown extends Given ? unknown : { error: 'expected a route such as GET /labels/{id}' };

type InputOf<Given> = Given extends { '~standard': { types?: { input: infer Input } | undefined } } ? Input : unknown;
type ReplyOf<Given> = Given extends { reply: Schema<infer Reply> } ? Reply : undefined;

type ParamsIn<Route> = Route extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamsIn<Rest> : never;
type ParamsPart<Names extends string> = [Names] extends [never]
  ? unknown
  : { params: { [Name in Names]: string | number | bigint } };

/** A part may be left out if its schema takes `{}`, or `undefined`. */
type Part<Given, Name extends 'query' | 'json' | 'form'> =
  Given extends Record<Name, infer Checker>
    ? [Extract<InputOf<Checker>, undefined>, Record<never, never>] extends [never, infer Empty]
      ? Empty extends InputOf<Checker>
        ? { [Key in Name]?: InputOf<Checker> | undefined }
        : { [Key in Name]: InputOf<Checker> }
      : { [Key in Name]?: InputOf<Checker> }
    : unknown;

type Flat<Type> = { [Name in keyof Type]: Type[Name] } & {};
type Inputs<Given> = Flat<
  ParamsPart<ParamsIn<Given extends { route: infer Route } ? Route : never>> &
    Part<Given, 'query'> &
    Part<Given, 'json'> &
    Part<Given, 'form'>
>;

/** What every method takes beside its inputs. */
export type MethodOptions = Omit<CallOptions, Fixed | 'params' | 'query' | 'json' | 'form'>;

type Returned<Given> = Given extends { items: (page: never) => Iterable<infer Item> }
  ? AsyncGenerator<Item, void, undefined>
  : Promise<ReplyOf<Given>>;

type MethodOf<Given> =
  Record<never, never> extends Inputs<Given>
    ? (options?: Inputs<Given> & MethodOptions) => Returned<Given>
    : (options: Inputs<Given> & MethodOptions) => Returned<Given>;

/** A method for each endpoint. They are bound, so they can be passed around alone. */
export type Api<Endpoints> = { readonly [Name in keyof Endpoints]: MethodOf<Endpoints[Name]> } & {
  /** The client under the methods, for `stats`, `close`, and calls that the table lacks. */
  readonly client: Client;
};

export interface ApiFactory<Endpoints, Failure = unknown> {
  /** `options` are laid over those of the definition, as by `extend`. */
  (options?: Omit<ClientOptions, Fixed>): Api<Endpoints>;
  /** Whether this API answered with an error whose body fits `error.schema`. That body is its `data`, which is not enumerable. */
  readonly isError: (error: unknown) => error is HttpError & { readonly data: Failure };
}
