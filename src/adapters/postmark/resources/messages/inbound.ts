import type { Endpoints } from '../../http/endpoint.js';
import { byTime, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import {
  acknowledgement,
  each,
  fields,
  header,
  list,
  nullableText,
  number,
  optionalText,
  text,
} from '../../fields/reply.js';
import { total } from '../../fields/sdk-types.js';

const filter = input.fields({
  ...paged,
  ...byTime,
  ...input.optional({
    ...each(input.text, 'mailboxHash', 'mailboxhash', 'recipient', 'fromEmail', 'fromemail', 'tag', 'subject'),
    status: input.oneOf<'queued' | 'sent' | 'processed' | 'blocked' | 'failed' | 'scheduled'>(),
  }),
});

const mailbox = fields(each(text, 'Email', 'Name', 'MailboxHash'));
const attachment = fields({
  ...each(text, 'Name', 'ContentType', 'Content'),
  ContentID: nullableText,
  ContentLength: number,
});
export const inboundFields = {
  ...each(text, 'MessageID', 'MessageStream', 'Date', 'Subject', 'MailboxHash'),
  ...each(text, 'From', 'FromName', 'To', 'Cc', 'Bcc', 'ReplyTo', 'OriginalRecipient'),
  ...each(list(mailbox), 'ToFull', 'CcFull', 'BccFull'),
  FromFull: mailbox,
  Tag: optionalText,
  Attachments: list(attachment),
};
export const inboundContent = { ...each(text, 'TextBody', 'HtmlBody', 'StrippedTextReply'), Headers: list(header) };
const messageFields = { ...inboundFields, Status: text };

export const inbound = {
  getInboundMessages: {
    route: 'GET /messages/inbound',
    query: filter,
    reply: fields({ TotalCount: total, InboundMessages: list(fields(messageFields)) }),
    pages: { items: 'InboundMessages', windowed: true },
  },
  getInboundMessageDetails: {
    route: 'GET /messages/inbound/{messageId}/details',
    reply: fields({ ...messageFields, ...inboundContent, BlockedReason: text }),
  },
  // Each of these two makes Postmark call the inbound webhook.
  bypassBlockedInboundMessage: {
    route: 'PUT /messages/inbound/{messageId}/bypass',
    idempotent: false,
    reply: acknowledgement,
  },
  retryInboundHookForMessage: {
    route: 'PUT /messages/inbound/{messageId}/retry',
    idempotent: false,
    reply: acknowledgement,
  },
} as const satisfies Endpoints;
