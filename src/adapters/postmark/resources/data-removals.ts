import type { Endpoints } from '../endpoint.js';
import * as input from '../input.js';
import { fields, number, text } from '../reply.js';

const removal = fields({ ID: number, Status: text });

export const dataRemovals = {
  requestDataRemoval: {
    route: 'POST /data-removals',
    safe: false,
    body: input.fields({
      RequestedBy: input.text,
      RequestedFor: input.text,
      NotifyWhenCompleted: input.flag.nullish(),
    }),
    reply: removal,
  },
  getDataRemovalStatus: { route: 'GET /data-removals/{id}', safe: true, reply: removal },
} as const satisfies Endpoints;
