import type { Endpoints } from '../../http/endpoint.js';
import * as input from '../../fields/input.js';
import { fields, number } from '../../fields/reply.js';
import { choice } from '../../fields/sdk-types.js';

const removal = fields({ ID: number, Status: choice });

export const dataRemovals = {
  requestDataRemoval: {
    route: 'POST /data-removals',
    json: input.fields({
      RequestedBy: input.text,
      RequestedFor: input.text,
      NotifyWhenCompleted: input.flag.nullish(),
    }),
    reply: removal,
  },
  getDataRemovalStatus: { route: 'GET /data-removals/{id}', reply: removal },
} as const satisfies Endpoints;
