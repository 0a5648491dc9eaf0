import { Connection, type Closable } from './connection.js';
import { bindEndpoints, type Methods } from './endpoint.js';
import { readToken, type ConnectionOptions } from './options.js';
import { bindPaginate, type Paginate } from './paginate.js';
import { bounces } from './resources/bounces.js';
import { bulk } from './resources/bulk.js';
import { inboundRules } from './resources/inbound-rules.js';
import { inbound } from './resources/inbound.js';
import { outbound } from './resources/outbound.js';
import { ownServer } from './resources/servers.js';
import { stats } from './resources/stats.js';
import { streams } from './resources/streams.js';
import { suppressions } from './resources/suppressions.js';
import { templates } from './resources/templates.js';
import { tracking } from './resources/tracking.js';
import { webhooks } from './resources/webhooks.js';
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
  const connection = new Connection({ 'x-postmark-server-token': token }, clientOptions);
  const methods = bindEndpoints(connection, endpoints);
  return {
    ...bindSending(connection, readSendSettings(options)),
    ...methods,
    paginate: bindPaginate(endpoints, methods),
    ...connection.closable(),
  };
}
