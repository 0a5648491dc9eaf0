import type { Endpoints } from '../../http/endpoint.js';
import { byTime, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, each, fields, header, list, maybeText, number, text } from '../../fields/reply.js';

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
  ...each(text, 'Name', 'ContentType'),
  ...each(maybeText, 'Content', 'ContentID'),
  ContentLength: number,
});
const messageFields = {
  ...each(text, 'MessageID', 'MessageStream', 'Status', 'Date', 'Subject', 'MailboxHash'),
  ...each(text, 'From', 'FromName', 'To', 'Cc', 'Bcc', 'ReplyTo', 'OriginalRecipient'),
  ...each(list(mailbox), 'ToFull', 'CcFull', 'BccFull'),
  FromFull: mailbox,
  Tag: maybeText,
  Attachments: list(attachment),
};

export const inbound = {
  getInboundMessages: {
    route: 'GET /messages/inbound',
    safe: true,
    filter,
    reply: fields({ TotalCount: number, InboundMessages: list(fields(messageFields)) }),
    pages: { items: 'InboundMessages', windowed: true },
  },
  getInboundMessageDetails: {
    route: 'GET /messages/inbound/{messageId}/details',
    safe: true,
    reply: fields({
      ...messageFields,
      ...each(text, 'TextBody', 'HtmlBody', 'StrippedTextReply', 'BlockedReason'),
      Headers: list(header),
    }),
  },
  // Each of these two makes Postmark call the inbound webhook.
  bypassBlockedInboundMessage: {
    route: 'PUT /messages/inbound/{messageId}/bypass',
    safe: false,
    reply: acknowledgement,
  },
  retryInboundHookForMessage: { route: 'PUT /messages/inbound/{messageId}/retry', safe: false, reply: acknowledgement },
} as const satisfies Endpoints;
