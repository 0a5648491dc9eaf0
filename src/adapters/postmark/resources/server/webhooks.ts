import type { Endpoints } from '../../http/endpoint.js';
import { byStream } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import {
  acknowledgement,
  each,
  fields,
  flag,
  header,
  list,
  maybeText,
  number,
  optional,
  text,
} from '../../fields/reply.js';

const enabled = { Enabled: input.flag.optional() };
const settings = input.optional({
  Url: input.text,
  HttpAuth: input.fields({ Username: input.text, Password: input.text }),
  HttpHeaders: input.list(input.header),
  Verify: input.flag,
  Triggers: input.fields(
    input.optional({
      ...each(input.fields(enabled), 'Click', 'Delivery', 'SubscriptionChange'),
      ...each(input.fields({ ...enabled, IncludeContent: input.flag.nullish() }), 'Bounce', 'SpamComplaint'),
      Open: input.fields({ ...enabled, PostFirstOpenOnly: input.flag.nullish() }),
    }),
  ),
});

const webhook = fields({
  ID: number,
  ...each(text, 'Url', 'MessageStream'),
  Status: maybeText,
  HttpAuth: optional(fields({ Username: text, Password: text })),
  HttpHeaders: list(header),
  Triggers: fields({
    ...each(fields({ Enabled: flag }), 'Click', 'Delivery', 'SubscriptionChange'),
    ...each(fields({ Enabled: flag, IncludeContent: flag }), 'Bounce', 'SpamComplaint'),
    Open: fields({ Enabled: flag, PostFirstOpenOnly: flag }),
  }),
});

export const webhooks = {
  getWebhooks: {
    route: 'GET /webhooks',
    uncached: true,
    query: input.fields(byStream),
    reply: fields({ Webhooks: list(webhook) }),
  },
  getWebhook: { route: 'GET /webhooks/{id}', uncached: true, reply: webhook },
  createWebhook: {
    route: 'POST /webhooks',
    json: input.fields({ ...settings, MessageStream: input.text.nullish() }),
    reply: webhook,
  },
  editWebhook: { route: 'PUT /webhooks/{id}', json: input.fields(settings), reply: webhook },
  deleteWebhook: { route: 'DELETE /webhooks/{id}', reply: acknowledgement },
} as const satisfies Endpoints;
