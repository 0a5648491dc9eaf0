import * as z from 'zod';
import type { Endpoints } from '../../http/endpoint.js';
import { byStream, byTime, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { anyFields, each, fields, flag, list, maybeText, number, text } from '../../fields/reply.js';

const named = input.fields({
  ...paged,
  ...byTime,
  ...byStream,
  ...input.optional({
    ...each(input.text, 'recipient', 'fromEmail', 'fromemail', 'tag', 'subject'),
    status: input.oneOf<'queued' | 'sent' | 'processed'>(),
  }),
});
type ByMetadata = { [key: `metadata_${string}`]: string | number | undefined };
const filter = named as z.ZodType<z.output<typeof named>, z.input<typeof named> & ByMetadata>;

const messageFields = {
  ...each(text, 'MessageID', 'MessageStream', 'ReceivedAt', 'From', 'Subject', 'Status', 'TrackLinks'),
  ...each(list(fields({ Email: text, Name: maybeText })), 'To', 'Cc', 'Bcc'),
  ...each(flag, 'TrackOpens', 'Sandboxed'),
  Tag: maybeText,
  Recipients: list(text),
  /** File names in Postmark's documentation, objects in its Swagger file. */
  Attachments: list(z.union([z.string(), anyFields])),
  Metadata: z.preprocess(
    (value) => value ?? {},
    z.record(
      z.string(),
      z.preprocess((value) => value ?? '', z.coerce.string()),
    ),
  ),
};
const message = fields(messageFields);

/** A message as Postmark's search shows it. */
export type OutboundMessage = z.output<typeof message>;

const event = fields({ ...each(text, 'Recipient', 'Type', 'ReceivedAt'), Details: anyFields });

export const outbound = {
  getOutboundMessages: {
    route: 'GET /messages/outbound',
    safe: true,
    filter,
    reply: fields({ TotalCount: number, Messages: list(message) }),
    pages: { items: 'Messages', windowed: true },
  },
  getOutboundMessageDetails: {
    route: 'GET /messages/outbound/{messageId}/details',
    safe: true,
    reply: fields({
      ...messageFields,
      ...each(maybeText, 'TextBody', 'HtmlBody'),
      Body: text,
      MessageEvents: list(event),
    }),
  },
  getOutboundMessageDump: {
    route: 'GET /messages/outbound/{messageId}/dump',
    safe: true,
    reply: fields({ Body: text }),
  },
} as const satisfies Endpoints;
