import type * as z from 'zod';
import type { Endpoints } from '../../http/endpoint.js';
import { byDay, byStream } from '../../fields/filters.js';
import * as input from '../../fields/input.js';
import { each, fields, number, text } from '../../fields/reply.js';
import { days, type Days, type Disputed } from '../../fields/sdk-types.js';

const filter = input.fields({ ...input.optional({ tag: input.text }), ...byDay, ...byStream });

const overview = fields({
  ...each(number, 'Sent', 'Bounced', 'BounceRate', 'SMTPApiErrors', 'SpamComplaints', 'SpamComplaintsRate'),
  ...each(number, 'Tracked', 'Opens', 'UniqueOpens', 'TotalClicks', 'UniqueLinksClicked', 'TotalTrackedLinksSent'),
  ...each(number, 'WithLinkTracking', 'WithOpenTracking', 'WithClientRecorded', 'WithPlatformRecorded'),
  WithReadTimeRecorded: number,
});

type Daily<Counts> = Counts & { Days: Days<Counts & { Date: string }> };

/** Totals, and the same counts for each day that had any. */
function daily<const Name extends string>(...names: Name[]): z.ZodType<Daily<Record<Name, number>>> {
  const counts = each(number, ...names);
  return fields({ ...counts, Days: days(fields({ ...counts, Date: text })) }) as z.ZodType<Daily<Record<Name, number>>>;
}

/** The counts are named after whatever was seen, such as a browser. Each is a number, which the SDK leaves untyped. */
const dailyByName = daily() as z.ZodType<Daily<Record<string, Disputed>>>;

export const stats = {
  getOutboundOverview: { query: filter, route: 'GET /stats/outbound', reply: overview },
  getSentCounts: { query: filter, route: 'GET /stats/outbound/sends', reply: daily('Sent') },
  getBounceCounts: {
    query: filter,
    route: 'GET /stats/outbound/bounces',
    reply: daily('HardBounce', 'SoftBounce', 'SMTPApiError', 'Transient'),
  },
  getSpamComplaintsCounts: { query: filter, route: 'GET /stats/outbound/spam', reply: daily('SpamComplaint') },
  getTrackedEmailCounts: { query: filter, route: 'GET /stats/outbound/tracked', reply: daily('Tracked') },
  getEmailOpenCounts: { query: filter, route: 'GET /stats/outbound/opens', reply: daily('Opens', 'Unique') },
  getEmailOpenPlatformUsage: {
    query: filter,
    route: 'GET /stats/outbound/opens/platforms',
    reply: daily('Desktop', 'Mobile', 'WebMail', 'Unknown'),
  },
  getEmailOpenClientUsage: { query: filter, route: 'GET /stats/outbound/opens/emailClients', reply: dailyByName },
  getEmailOpenReadTimes: { query: filter, route: 'GET /stats/outbound/opens/readTimes', reply: dailyByName },
  getClickCounts: { query: filter, route: 'GET /stats/outbound/clicks', reply: daily('Clicks', 'Unique') },
  getClickBrowserUsage: { query: filter, route: 'GET /stats/outbound/clicks/browserFamilies', reply: dailyByName },
  getClickPlatformUsage: {
    query: filter,
    route: 'GET /stats/outbound/clicks/platforms',
    reply: daily('Desktop', 'Mobile', 'Unknown'),
  },
  getClickLocation: { query: filter, route: 'GET /stats/outbound/clicks/location', reply: daily('HTML', 'Text') },
} as const satisfies Endpoints;
