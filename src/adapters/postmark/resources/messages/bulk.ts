import type { Endpoints } from '../../http/endpoint.js';
import { each, fields, maybeText, number, text } from '../../fields/reply.js';

export const bulk = {
  getBulkEmailStatus: {
    route: 'GET /email/bulk/{bulkRequestId}',
    safe: true,
    reply: fields({
      ...each(text, 'Id', 'Status', 'SubmittedAt'),
      ...each(number, 'TotalMessages', 'PercentageCompleted', 'ReleasedCount', 'FailedCount'),
      Subject: maybeText,
    }),
  },
} as const satisfies Endpoints;
