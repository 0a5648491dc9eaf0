import { isPromise } from 'node:util/types';
import { createClient, type CallResponse, type Client, type ClientOptions } from '../index.js';
import { ApiErrors } from './errors.js';
import { checkInputs, checkSchema, invalid, isObject, refuseFixed } from './inputs.js';
import type { Api, ApiFactory, Definition, Endpoint } from './types.js';

type Rethrow = (error: unknown) => Promise<never>;

/**
 * Turns a table of endpoints into a function that makes a typed client, with checked input, checked replies and paging.
 *
 * @example
 * const createShipping = defineApi({
 *   options: { baseUrl: 'https://shipping.example.com/v2' },
 *   endpoints: { getLabel: { route: 'GET /labels/{id}', reply: Label } },
 * });
 * const label = await createShipping({ auth: { bearer: token } }).getLabel({ params: { id: 7 } });
 */
export function defineApi<const Endpoints, Replies, Failure = unknown>(
  definition: Definition<Endpoints, Replies, Failure>,
): ApiFactory<Endpoints, Failure> {
  checkDefinition(definition);
  const errors = new ApiErrors(definition.error);
  const endpoints = Object.entries(definition.endpoints as Record<string, Endpoint>);
  const create = (options: ClientOptions = {}): Api<Endpoints> => {
    const client = clientFor(definition.options ?? {}, options);
    const methods = endpoints.map(([name, endpoint]) => [name, bind(client, endpoint, errors.rethrow)]);
    return { ...Object.fromEntries(methods), client } as Api<Endpoints>;
  };
  return Object.assign(create, { isError: errors.has });
}

function checkDefinition(definition: unknown): void {
  const { options = {}, error, endpoints, ...others } = Object(definition) as Record<string, unknown>;
  const [other] = Object.keys(others);
  if (other !== undefined) throw invalid(other, "is not a field of defineApi; a client's options go in options");
  if (!isObject(options)) throw invalid('options', 'expected an object of client options');
  refuseFixed(options, 'options.');
  if (error !== undefined) checkSchema((Object(error) as { schema?: unknown }).schema, 'error.schema');
  if (!isObject(endpoints)) throw invalid('endpoints', 'expected an object of endpoints, each with a route');
  for (const [name, endpoint] of Object.entries(endpoints)) {
    const path = `endpoints.${name}`;
    const { route, query, json, form, reply, items, next, ...rest } = Object(endpoint) as Record<string, unknown>;
    if (name === 'client') throw invalid(path, 'needs another name: client is the client under the methods');
    if (typeof route !== 'string' || !/^[A-Z]+ \/\S*$/.test(route))
      throw invalid(`${path}.route`, "expected a method and a path, such as 'GET /labels/{id}'");
    for (const [part, schema] of Object.entries({ query, json, form, reply }))
      if (schema !== undefined) checkSchema(schema, `${path}.${part}`);
    if (json && form) throw invalid(`${path}.form`, 'give only one of json and form');
    if ((items ?? next) !== undefined && typeof items !== 'function')
      throw invalid(`${path}.items`, 'expected a function that picks the items of a page');
    if (next !== undefined && typeof next !== 'function') throw invalid(`${path}.next`, 'expected a function');
    refuseFixed(rest, `${path}.`);
  }
}

/** The user's credentials go on the root too. Only there do they stand for the whole scope, and not for one customer. */
function clientFor(ofApi: ClientOptions, ofUser: ClientOptions): Client {
  if (!isObject(ofUser)) throw invalid('', 'expected an object of client options');
  refuseFixed(ofUser);
  const { auth, headers, cookies, tls, proxy } = ofUser as ClientOptions;
  const root = createClient({ auth, headers, cookies, tls, proxy });
  const withDefaults = root.extend(ofApi);
  const client = withDefaults.extend(ofUser);
  const close = async (): Promise<void> => {
    for (const each of [client, withDefaults, root]) await each.close();
  };
  return { ...client, close, [Symbol.asyncDispose]: close };
}

function bind(shared: Client, endpoint: Endpoint, rethrow: Rethrow): (given?: unknown) => unknown {
  const { route, query, json, form, reply: schema, items, next, ...own } = endpoint;
  const [method, path] = route.split(' ') as [string, string];
  let extended: Client | undefined;
  const client = (): Client => (extended ??= Object.keys(own).length > 0 ? shared.extend(own) : shared);

  async function call(given: unknown = {}): Promise<unknown> {
    const checked = checkInputs(endpoint, given);
    const options = { ...(isPromise(checked) ? await checked : checked), method, schema };
    try {
      const { body } = await client().request(path, options);
      return schema && body;
    } catch (error) {
      return await rethrow(error);
    }
  }

  async function* list(given: unknown = {}): AsyncGenerator<unknown, void, undefined> {
    const turn = next && ((response: CallResponse) => next(response.body, response));
    const options = { ...(await checkInputs(endpoint, given)), method, schema, next: turn };
    try {
      for await (const { body } of client().paginate(path, options)) yield* items?.(body) ?? [];
    } catch (error) {
      await rethrow(error);
    }
  }

  return items ? list : call;
}
