import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, each, fields, flag, list, number, text } from '../../fields/reply.js';
import { choice } from '../../fields/sdk-types.js';

const hooks = ['InboundHookUrl', 'BounceHookUrl', 'OpenHookUrl', 'DeliveryHookUrl', 'ClickHookUrl'] as const;
const switches = [
  'SmtpApiActivated',
  'RawEmailEnabled',
  'PostFirstOpenOnly',
  'TrackOpens',
  'IncludeBounceContentInHook',
  'EnableSmtpApiErrorHooks',
] as const;

const settings = input.optional({
  ...each(input.text, 'Name', 'Color', 'InboundDomain', ...hooks),
  ...each(input.flag, ...switches),
  InboundSpamThreshold: input.integer,
  TrackLinks: input.linkTracking,
});
const changes = input.fields(settings);

const server = fields({
  ...each(number, 'ID', 'InboundSpamThreshold'),
  ...each(text, 'Name', 'Color', 'ServerLink'),
  ...each(choice, 'DeliveryType', 'TrackLinks'),
  ...each(text, 'InboundDomain', 'InboundAddress', 'InboundHash', ...hooks),
  ...each(flag, ...switches),
  /** Live secrets: keep this reply out of logs. */
  ApiTokens: list(text),
});

export const ownServer = {
  getServer: { route: 'GET /server', uncached: true, reply: server },
  editServer: { route: 'PUT /server', json: changes, reply: server },
} as const satisfies Endpoints;

export const accountServers = {
  getServers: {
    route: 'GET /servers',
    uncached: true,
    query: input.fields({ ...paged, name: input.text.nullish() }),
    reply: fields({ TotalCount: number, Servers: list(server) }),
    pages: { items: 'Servers', windowed: false },
  },
  getServer: { route: 'GET /servers/{id}', uncached: true, reply: server },
  createServer: {
    route: 'POST /servers',
    json: input.fields({ ...settings, DeliveryType: input.oneOf<'Live' | 'Sandbox'>().nullish() }),
    reply: server,
  },
  editServer: { route: 'PUT /servers/{id}', json: changes, reply: server },
  deleteServer: { route: 'DELETE /servers/{id}', reply: acknowledgement },
} as const satisfies Endpoints;
