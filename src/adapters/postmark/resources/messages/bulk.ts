import * as z from 'zod';
import type { Endpoints } from '../../http/endpoint.js';
import { each, fields, number, text } from '../../fields/reply.js';
import { choice } from '../../fields/sdk-types.js';
import { isObject } from '../../fields/validate.js';

/** Postmark's documentation spells a bulk request's id `Id`, and its Python SDK `ID`. */
export function withBulkId(body: unknown): unknown {
  return isObject(body) && !body.Id ? { ...body, Id: body.ID } : body;
}

const status = fields({
  ...each(text, 'Id', 'SubmittedAt', 'Subject'),
  ...each(number, 'TotalMessages', 'PercentageCompleted', 'ReleasedCount', 'FailedCount'),
  Status: choice,
});

export const bulk = {
  getBulkEmailStatus: { route: 'GET /email/bulk/{bulkRequestId}', reply: z.preprocess(withBulkId, status) },
} as const satisfies Endpoints;
