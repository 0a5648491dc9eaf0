import * as z from 'zod';
import { OptionsError, parseDuration, type Duration } from '../../index.js';
import { startFaultServer, type FaultServer } from '../fault-server.js';
import { readPlan, withFault, type FaultPlan } from './faults.js';
import { Mailbox, type FakeDelivery } from './mailbox.js';
import { route } from './routes.js';
import { sendWebhook, type FakeEvent } from './webhooks.js';

export type { FakePostmarkFault } from './faults.js';
export type { FakeDelivery };

export interface FakePostmarkOptions {
  /** The only token to accept. By default any token will do. */
  serverToken?: string;
  /** How long an accepted message stays out of search. Default 0. */
  searchLag?: Duration;
  /** The Retry-After of a `throttle` fault, rounded up to seconds. By default there is none. */
  retryAfter?: Duration;
  /** Addresses that get no mail, and are reported as inactive. */
  suppressed?: readonly string[];
}

export interface FakePostmark extends FaultServer {
  /** Every message that it accepted, in order. One that was sent twice is here twice. */
  readonly deliveries: readonly FakeDelivery[];
  /**
   * Replaces the plan of faults. A list gives one to each of the next requests, and `undefined` in it lets one
   * through; a function chooses for every request. `fail([])` ends all faults.
   */
  fail(plan: FaultPlan): void;
  /**
   * Posts an event once, as Postmark would, and gives the answer. Credentials go in `auth` or in the URL. Fields that
   * are left out are made up, from the delivery that `MessageID` names or else from the last one.
   *
   * @example
   * await fake.sendWebhook(url, { RecordType: 'Bounce' }, { username, password });
   */
  sendWebhook(
    url: string | URL,
    event: FakeEvent,
    auth?: { username: string; password: string },
  ): Promise<{ status: number; body: string }>;
}

const duration = z.custom<Duration>().optional();
const optionsSchema = z.strictObject({
  serverToken: z.string().optional(),
  searchLag: duration,
  retryAfter: duration,
  suppressed: z.array(z.string()).optional(),
});

/**
 * Starts a stand-in for Postmark on a free loopback port. It covers `POST /email`, `/email/batch`,
 * `/email/withTemplate`, `/email/batchWithTemplates` and `/email/bulk`, and `GET /email/bulk/{id}`,
 * `/messages/outbound`, `/messages/outbound/{id}/details`, `/stats/outbound` and `/server`. It renders no template
 * and ignores date filters.
 *
 * @example
 * const fake = await startFakePostmark();
 * fake.fail(['throttle', 'lost-reply']);
 * const postmark = createPostmark({ serverToken: 'test', baseUrl: fake.url });
 */
export async function startFakePostmark(options: FakePostmarkOptions = {}): Promise<FakePostmark> {
  const { data, error } = optionsSchema.safeParse(options);
  if (error) throw new OptionsError(error.issues.map(({ path, message }) => ({ path: path.join('.'), message })));
  const mailbox = new Mailbox(parseDuration(data.searchLag ?? 0, 'searchLag'), data.suppressed ?? []);
  const retryAfter = data.retryAfter === undefined ? undefined : parseDuration(data.retryAfter, 'retryAfter');

  let nextFault = readPlan([]);
  const server = await startFaultServer((request) =>
    withFault(nextFault(request), retryAfter, () => route(request, mailbox, data.serverToken)),
  );
  return Object.assign(server, {
    deliveries: mailbox.deliveries,
    fail: (plan: FaultPlan): void => void (nextFault = readPlan(plan)),
    sendWebhook: sendWebhook.bind(undefined, mailbox.deliveries),
  });
}
