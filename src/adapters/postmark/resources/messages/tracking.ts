import type { Endpoints } from '../../http/endpoint.js';
import { byStream, paged } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { each, fields, list, number, optionalText, recordType, text } from '../../fields/reply.js';
import { choice } from '../../fields/sdk-types.js';

const filter = input.fields({
  ...paged,
  ...byStream,
  ...input.optional({
    ...each(input.text, 'recipient', 'tag', 'platform', 'country', 'region', 'city'),
    ...each(input.text, 'client_name', 'client_company', 'client_family', 'os_name', 'os_company', 'os_family'),
  }),
});

const eventFields = {
  ...each(text, 'MessageID', 'MessageStream', 'ReceivedAt', 'Recipient', 'UserAgent', 'Tag', 'Platform'),
  ...each(fields(each(text, 'Name', 'Company', 'Family')), 'Client', 'OS'),
  Geo: fields(
    each(optionalText, 'CountryISOCode', 'Country', 'RegionISOCode', 'Region', 'City', 'Zip', 'Coords', 'IP'),
  ),
};
export const openFields = { ...eventFields, RecordType: recordType('Open'), ReadSeconds: number };
export const clickFields = {
  ...eventFields,
  RecordType: recordType('Click'),
  ClickLocation: choice,
  OriginalLink: text,
};

const opens = {
  query: filter,
  reply: fields({ TotalCount: number, Opens: list(fields(openFields)) }),
  pages: { items: 'Opens', windowed: true },
} as const;
const clicks = {
  ...opens,
  reply: fields({ TotalCount: number, Clicks: list(fields(clickFields)) }),
  pages: { items: 'Clicks', windowed: true },
} as const;

export const tracking = {
  getMessageOpens: { ...opens, route: 'GET /messages/outbound/opens' },
  // The default is the official SDK's.
  getMessageOpensForSingleMessage: {
    ...opens,
    route: 'GET /messages/outbound/opens/{messageId}',
    defaultQuery: { count: 50 },
  },
  getMessageClicks: { ...clicks, route: 'GET /messages/outbound/clicks' },
  getMessageClicksForSingleMessage: { ...clicks, route: 'GET /messages/outbound/clicks/{messageId}' },
} as const satisfies Endpoints;
