import { Connection, type Closable } from './http/connection.js';
import type { Methods } from './http/endpoint.js';
import { readToken, type ConnectionOptions } from './options.js';
import { bindPaginate, type Paginate } from './paginate.js';
import { bounces } from './resources/messages/bounces.js';
import { bulk } from './resources/messages/bulk.js';
import { inboundRules } from './resources/server/inbound-rules.js';
import { inbound } from './resources/messages/inbound.js';
import { outbound } from './resources/messages/outbound.js';
import { ownServer } from './resources/account/servers.js';
import { stats } from './resources/messages/stats.js';
import { streams } from './resources/server/streams.js';
import { suppressions } from './resources/server/suppressions.js';
import { templates } from './resources/server/templates.js';
import { tracking } from './resources/messages/tracking.js';
import { webhooks } from './resources/server/webhooks.js';
import { bindSending, type Sending } from './sending/methods.js';
import { readSendSettings, type SettleOptions } from './sending/plan.js';

const endpoints = {
  ...bounces,
  ...bulk,
  ...inbound,
  ...inboundRules,
  ...outbound,
  ...ownServer,
  ...stats,
  ...streams,
  ...suppressions,
  ...templates,
  ...tracking,
  ...webhooks,
};

export interface PostmarkOptions extends ConnectionOptions, SettleOptions {
  serverToken: string;
}

/** The API of one Postmark server. Its functions are bound, so they can be passed around alone. */
export interface Postmark extends Sending, Methods<typeof endpoints>, Closable {
  /**
   * The items of a paged list, page after page.
   *
   * @example
   * for await (const bounce of postmark.paginate('getBounces', { type: 'HardBounce' })) console.log(bounce.Email);
   */
  readonly paginate: Paginate<typeof endpoints>;
}

/**
 * A Postmark client with the official SDK's methods, which retries what is safe and never sends mail twice.
 *
 * @example
 * const postmark = createPostmark({ serverToken });
 * await postmark.sendEmail({ From: 'shop@example.com', To: 'ada@example.com', Subject: 'Hello', TextBody: 'Hello.' });
 */
export function createPostmark(options: PostmarkOptions): Postmark {
  const token = readToken(options, 'serverToken');
  const { serverToken, confirm, onUnknown, ...clientOptions } = options;
  const connection = new Connection(endpoints, { 'x-postmark-server-token': token }, clientOptions);
  const { methods } = connection;
  return {
    ...bindSending(connection, readSendSettings(options)),
    ...methods,
    paginate: bindPaginate(endpoints, methods),
    ...connection.closable(),
  };
}
