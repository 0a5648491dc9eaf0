import * as z from 'zod';
import type { Endpoints } from '../../http/endpoint.js';
import { byStream, byTime, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { anyFields, each, fields, flag, list, metadata, optionalText, text } from '../../fields/reply.js';
import { choice, textOrNull, total, type Disputed } from '../../fields/sdk-types.js';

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

const recipients = list(fields({ Email: text, Name: textOrNull }));
/** File names in Postmark's documentation, objects in its Swagger file. */
const attachment: z.ZodType<Disputed> = z.union([z.string(), anyFields]);

const messageFields = {
  ...each(text, 'MessageID', 'MessageStream', 'ReceivedAt', 'From', 'Subject', 'Status'),
  ...each(recipients, 'To', 'Cc', 'Bcc'),
  ...each(flag, 'TrackOpens', 'Sandboxed'),
  TrackLinks: choice,
  Tag: optionalText,
  Recipients: list(text),
  Attachments: list(attachment),
  Metadata: metadata,
};
const message = fields(messageFields);

type Recipient = { Email: string; Name?: string | null | undefined };

/** A message as Postmark's search shows it. */
export type OutboundMessage = {
  MessageID: string;
  MessageStream: string;
  ReceivedAt: string;
  From: string;
  To: Recipient[];
  Cc: Recipient[];
  Bcc: Recipient[];
  Recipients: string[];
  Subject: string;
  Status: string;
  Tag?: string | null | undefined;
  TrackOpens: boolean;
  TrackLinks: string;
  Sandboxed: boolean;
  Attachments: Array<string | Record<string, unknown>>;
  Metadata: Record<string, string>;
};

const event = fields({ ...each(text, 'Recipient', 'Type', 'ReceivedAt'), Details: anyFields });

export const outbound = {
  getOutboundMessages: {
    route: 'GET /messages/outbound',
    query: filter,
    reply: fields({ TotalCount: total, Messages: list(message) }),
    pages: { items: 'Messages', windowed: true },
  },
  getOutboundMessageDetails: {
    route: 'GET /messages/outbound/{messageId}/details',
    reply: fields({
      ...messageFields,
      ...each(optionalText, 'TextBody', 'HtmlBody'),
      Body: text,
      MessageEvents: list(event),
    }),
  },
  getOutboundMessageDump: { route: 'GET /messages/outbound/{messageId}/dump', reply: fields({ Body: text }) },
} as const satisfies Endpoints;
