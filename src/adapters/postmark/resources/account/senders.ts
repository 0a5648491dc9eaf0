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
    query: input.fields(paged),
    reply: fields({ TotalCount: number, SenderSignatures: list(fields(summaryFields)) }),
    pages: { items: 'SenderSignatures', windowed: false },
  },
  getSenderSignature: { route: 'GET /senders/{id}', reply: signature },
  // Each of these two sends a confirmation mail.
  createSenderSignature: {
    route: 'POST /senders/',
    json: input.fields({ ...settings, FromEmail: input.text }),
    reply: signature,
  },
  resendSenderSignatureConfirmation: { route: 'POST /senders/{id}/resend', reply: acknowledgement },
  editSenderSignature: { route: 'PUT /senders/{id}', json: input.fields(settings), reply: signature },
  deleteSenderSignature: { route: 'DELETE /senders/{id}', reply: acknowledgement },
  verifySenderSignatureSPF: {
    route: 'POST /senders/{id}/verifySpf',
    idempotent: true,
    reports: true,
    reply: signature,
  },
  requestNewDKIMForSenderSignature: { route: 'POST /senders/{id}/requestNewDkim', reply: signature },
} as const satisfies Endpoints;
