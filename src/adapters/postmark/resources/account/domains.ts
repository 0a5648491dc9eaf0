import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, each, fields, flag, list, number, text } from '../../fields/reply.js';

const summaryFields = {
  ID: number,
  Name: text,
  ...each(flag, 'SPFVerified', 'DKIMVerified', 'WeakDKIM', 'ReturnPathDomainVerified'),
};

export const domainFields = {
  ...summaryFields,
  ...each(text, 'SPFHost', 'SPFTextValue', 'ReturnPathDomain', 'ReturnPathDomainCNAMEValue'),
  ...each(text, 'DKIMHost', 'DKIMTextValue', 'DKIMPendingHost', 'DKIMPendingTextValue'),
  ...each(text, 'DKIMRevokedHost', 'DKIMRevokedTextValue', 'DKIMUpdateStatus'),
  SafeToRemoveRevokedKeyFromDNS: flag,
};
const domain = fields(domainFields);
const settings = { ReturnPathDomain: input.text.nullish() };

export const domains = {
  getDomains: {
    route: 'GET /domains',
    query: input.fields(paged),
    reply: fields({ TotalCount: number, Domains: list(fields(summaryFields)) }),
    pages: { items: 'Domains', windowed: false },
  },
  getDomain: { route: 'GET /domains/{id}', reply: domain },
  createDomain: { route: 'POST /domains/', json: input.fields({ ...settings, Name: input.text }), reply: domain },
  editDomain: { route: 'PUT /domains/{id}', json: input.fields(settings), reply: domain },
  deleteDomain: { route: 'DELETE /domains/{id}', reply: acknowledgement },
  verifyDomainDKIM: { route: 'PUT /domains/{id}/verifyDKIM', reports: true, reply: domain },
  verifyDomainReturnPath: { route: 'PUT /domains/{id}/verifyReturnPath', reports: true, reply: domain },
  verifyDomainSPF: { route: 'POST /domains/{id}/verifySPF', idempotent: true, reports: true, reply: domain },
  rotateDomainDKIM: { route: 'POST /domains/{id}/rotateDKIM', reply: domain },
} as const satisfies Endpoints;
