import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, fields, list, number, text } from '../../fields/reply.js';

const rule = fields({ ID: number, Rule: text });

export const inboundRules = {
  getInboundRuleTriggers: {
    route: 'GET /triggers/inboundRules',
    query: input.fields(paged),
    reply: fields({ TotalCount: number, InboundRules: list(rule) }),
    pages: { items: 'InboundRules', windowed: false },
  },
  createInboundRuleTrigger: {
    route: 'POST /triggers/inboundRules',
    json: input.fields({ Rule: input.text }),
    reply: rule,
  },
  deleteInboundRuleTrigger: { route: 'DELETE /triggers/inboundRules/{id}', reply: acknowledgement },
} as const satisfies Endpoints;
