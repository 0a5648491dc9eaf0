import type { Endpoints } from '../../http/endpoint.js';
import * as input from '../../fields/input.js';
import { each, fields, list, number, text } from '../../fields/reply.js';
import { choice, maybeTextOrNull, streamId, textOrNull } from '../../fields/sdk-types.js';

const settings = input.optional({
  Name: input.text,
  Description: input.text,
  SubscriptionManagementConfiguration: input.fields({
    UnsubscribeHandlingType: input.oneOf<'None' | 'Postmark' | 'Custom'>(),
  }),
});

const stream = fields({
  ServerID: number,
  ...each(text, 'ID', 'Name', 'MessageStreamType', 'CreatedAt'),
  Description: textOrNull,
  ...each(maybeTextOrNull, 'UpdatedAt', 'ArchivedAt', 'ExpectedPurgeDate'),
  SubscriptionManagementConfiguration: fields({ UnsubscribeHandlingType: choice }),
});

export const streams = {
  getMessageStreams: {
    route: 'GET /message-streams',
    query: input.fields(input.optional({ messageStreamType: input.text, includeArchivedStreams: input.flag })),
    reply: fields({ TotalCount: number, MessageStreams: list(stream) }),
  },
  getMessageStream: { route: 'GET /message-streams/{id}', reply: stream },
  createMessageStream: {
    route: 'POST /message-streams',
    json: input.fields({ ...settings, ...each(input.text, 'ID', 'Name', 'MessageStreamType') }),
    reply: stream,
  },
  editMessageStream: {
    route: 'PATCH /message-streams/{id}',
    idempotent: true,
    json: input.fields(settings),
    reply: stream,
  },
  archiveMessageStream: {
    route: 'POST /message-streams/{id}/archive',
    idempotent: true,
    json: 'empty',
    reply: fields({ ID: streamId, ServerID: number, ExpectedPurgeDate: text }),
  },
  unarchiveMessageStream: {
    route: 'POST /message-streams/{id}/unarchive',
    idempotent: true,
    json: 'empty',
    reply: stream,
  },
} as const satisfies Endpoints;
