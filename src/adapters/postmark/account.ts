import { Connection, type Closable } from './http/connection.js';
import type { Methods } from './http/endpoint.js';
import { readToken, type ConnectionOptions } from './options.js';
import { bindPaginate, type Paginate } from './paginate.js';
import { dataRemovals } from './resources/account/data-removals.js';
import { domains } from './resources/account/domains.js';
import { senders } from './resources/account/senders.js';
import { accountServers } from './resources/account/servers.js';
import { accountTemplates } from './resources/server/templates.js';

const endpoints = { ...accountServers, ...accountTemplates, ...dataRemovals, ...domains, ...senders };

export interface PostmarkAccountOptions extends ConnectionOptions {
  accountToken: string;
}

/** The API of a Postmark account. Its functions are bound, so they can be passed around alone. */
export interface PostmarkAccount extends Methods<typeof endpoints>, Closable {
  /** The items of a paged list, page after page. */
  readonly paginate: Paginate<typeof endpoints>;
}

/**
 * A client for an account's servers, domains and sender signatures, with the official SDK's methods.
 *
 * @example
 * const { Servers } = await createPostmarkAccount({ accountToken }).getServers();
 */
export function createPostmarkAccount(options: PostmarkAccountOptions): PostmarkAccount {
  const token = readToken(options, 'accountToken');
  const { accountToken, ...clientOptions } = options;
  const connection = new Connection(endpoints, { 'x-postmark-account-token': token }, clientOptions);
  const { methods } = connection;
  return { ...methods, paginate: bindPaginate(endpoints, methods), ...connection.closable() };
}
