import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, each, fields, flag, list, number, text } from '../../fields/reply.js';
import { domainFields } from './domains.js';

const settings = input.optional(
  each(input.text, 'Name', 'ReplyToEmail', 'ReturnPathDomain', 'ConfirmationPersonalNote'),
);

const summaryFields = {
  ID: number,
  Confirmed: flag,
  ...each(text, 'Name', 'Domain', 'EmailAddress', 'ReplyToEmailAddress'),
};
const signature = fields({ ...domainFields, ...summaryFields, ConfirmationPersonalNote: text });

export const senders = {
  getSenderSignatures: {
    route: 'GET /senders',
    safe: true,
    filter: input.fields(paged),
    reply: fields({ TotalCount: number, SenderSignatures: list(fields(summaryFields)) }),
    pages: { items: 'SenderSignatures', windowed: false },
  },
  getSenderSignature: { route: 'GET /senders/{id}', safe: true, reply: signature },
  // Each of these two sends a confirmation mail.
  createSenderSignature: {
    route: 'POST /senders/',
    safe: false,
    body: input.fields({ ...settings, FromEmail: input.text }),
    reply: signature,
  },
  resendSenderSignatureConfirmation: { route: 'POST /senders/{id}/resend', safe: false, reply: acknowledgement },
  editSenderSignature: { route: 'PUT /senders/{id}', safe: true, body: input.fields(settings), reply: signature },
  deleteSenderSignature: { route: 'DELETE /senders/{id}', safe: true, reply: acknowledgement },
  verifySenderSignatureSPF: { route: 'POST /senders/{id}/verifySpf', safe: true, reports: true, reply: signature },
  requestNewDKIMForSenderSignature: { route: 'POST /senders/{id}/requestNewDkim', safe: false, reply: signature },
} as const satisfies Endpoints;
