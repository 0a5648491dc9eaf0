import type { Endpoints } from '../../http/endpoint.js';
import { byStream, byTime, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { each, fields, flag, list, number, optionalText, recordType, text } from '../../fields/reply.js';

const filter = input.fields({
  ...paged,
  ...byTime,
  ...byStream,
  ...input.optional({
    type: input.text,
    inactive: input.flag,
    emailFilter: input.text,
    tag: input.text,
    messageID: input.text,
  }),
});

export const bounceFields = {
  ...each(number, 'ID', 'TypeCode', 'ServerID'),
  ...each(
    text,
    'Type',
    'Name',
    'MessageID',
    'MessageStream',
    'Description',
    'Details',
    'Email',
    'From',
    'BouncedAt',
    'Subject',
  ),
  ...each(flag, 'DumpAvailable', 'Inactive', 'CanActivate'),
  ...each(optionalText, 'Tag', 'Content'),
};
const bounce = fields({ ...bounceFields, RecordType: recordType('Bounce') });

export const bounces = {
  getDeliveryStatistics: {
    route: 'GET /deliveryStats',
    reply: fields({ InactiveMails: number, Bounces: list(fields({ Name: text, Count: number, Type: optionalText })) }),
  },
  getBounces: {
    route: 'GET /bounces',
    query: filter,
    reply: fields({ TotalCount: number, Bounces: list(bounce) }),
    pages: { items: 'Bounces', windowed: true },
  },
  getBounce: { route: 'GET /bounces/{id}', reply: bounce },
  getBounceDump: { route: 'GET /bounces/{id}/dump', reply: fields({ Body: text }) },
  activateBounce: {
    route: 'PUT /bounces/{id}/activate',
    json: 'empty',
    reply: fields({ Message: text, Bounce: bounce }),
  },
} as const satisfies Endpoints;
