import type { Endpoints } from '../../http/endpoint.js';
import { byDay, pageFields } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { each, fields, list, text } from '../../fields/reply.js';
import { textOrNull } from '../../fields/sdk-types.js';

const filter = input.fields({
  ...pageFields,
  ...byDay,
  ...input.optional({
    suppressionReason: input.oneOf<'HardBounce' | 'SpamComplaint' | 'ManualSuppression'>(),
    origin: input.oneOf<'Recipient' | 'Customer' | 'Admin'>(),
    emailAddress: input.text,
  }),
});

const entries = input.list(input.fields({ EmailAddress: input.text })).max(50, 'expected at most 50 addresses');

// These POSTs set a state, so a second one changes nothing.
const change = {
  idempotent: true,
  reports: true,
  json: input.fields({ Suppressions: entries }),
  reply: fields({ Suppressions: list(fields({ EmailAddress: text, Status: text, Message: textOrNull })) }),
} as const;

export const suppressions = {
  getSuppressions: {
    route: 'GET /message-streams/{messageStream}/suppressions/dump',
    query: filter,
    // The official SDK sends this, though Postmark documents no paging here.
    defaultQuery: { count: 100, offset: 0 },
    reply: fields({
      Suppressions: list(fields(each(text, 'EmailAddress', 'SuppressionReason', 'Origin', 'CreatedAt'))),
    }),
  },
  createSuppressions: { ...change, route: 'POST /message-streams/{messageStream}/suppressions' },
  deleteSuppressions: { ...change, route: 'POST /message-streams/{messageStream}/suppressions/delete' },
} as const satisfies Endpoints;
