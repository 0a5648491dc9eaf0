import type { Endpoints } from '../../http/endpoint.js';
import { paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { acknowledgement, fields, list, number, text } from '../../fields/reply.js';

const rule = fields({ ID: number, Rule: text });

export const inboundRules = {
  getInboundRuleTriggers: {
    route: 'GET /triggers/inboundRules',
    safe: true,
    filter: input.fields(paged),
    reply: fields({ TotalCount: number, InboundRules: list(rule) }),
    pages: { items: 'InboundRules', windowed: false },
  },
  createInboundRuleTrigger: {
    route: 'POST /triggers/inboundRules',
    safe: false,
    body: input.fields({ Rule: input.text }),
    reply: rule,
  },
  deleteInboundRuleTrigger: { route: 'DELETE /triggers/inboundRules/{id}', safe: true, reply: acknowledgement },
} as const satisfies Endpoints;
