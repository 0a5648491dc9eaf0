import * as z from 'zod';
import type { Classification, ClientOptions, Reply, Verdict } from '../../index.js';
import { fieldsOf, ownerMark, tokenOf, type CallRequest } from '../request.js';
import { filesOrigin, hooksOrigin, isReadMethod, methodOf } from './methods.js';

const failure = z.object({
  ok: z.literal(false),
  error: z
    .string()
    .regex(/^\w{1,80}$/)
    .catch('ok: false'),
});

/** Slack's own faults, after which part of the work may have been done. Any other error is the caller's. */
const verdicts = new Map<string, Verdict>([
  ['ratelimited', 'throttled'],
  ['rate_limited', 'throttled'],
  ['internal_error', 'uncertain'],
  ['fatal_error', 'uncertain'],
  ['service_unavailable', 'uncertain'],
]);

/**
 * Slack's Web API, which reports failure as a 200 with `ok: false`, and limits each method of each workspace on its own.
 * Slack takes writes by GET too: send them by POST, or they count as safe to repeat.
 *
 * @example
 * const slack = createClient({ ...slackPolicy, auth: { bearer: botToken } });
 * await slack.post('chat.postMessage', { json: { channel, text } });
 */
export const slackPolicy: Readonly<ClientOptions> = {
  baseUrl: 'https://slack.com/api',
  provider: {
    origins: ['https://slack.com', filesOrigin],
    anonymousOrigins: [hooksOrigin],
    // Its SDK sets no limit, which leaves it the five minutes of Node's fetch.
    timeout: { attempt: '5m', total: '10m' },
    isRead: ({ url }) => isReadMethod(methodOf(new URL(url))),
    hasSecretPath: ({ url }) => methodOf(new URL(url)) === undefined,
    scopeNeedsToken: true,
  },
  // Its limits are by the minute.
  retry: { maxRetryAfter: '2m' },
  pause: { max: '2m' },
  scope,
  classify,
};

function scope(request: CallRequest): string {
  const url = new URL(request.url);
  const { origin, pathname, searchParams } = url;
  if (origin === filesOrigin) return origin + ownerMark(tokenOf(request));
  // Each webhook has a limit of its own.
  if (methodOf(url) === undefined) return origin + ownerMark(pathname);
  const argument = (name: string): unknown => fieldsOf(request)[name] ?? searchParams.get(name);
  // An organisation's token serves many workspaces, and names one in each call.
  return origin + pathname + ownerMark(tokenOf(request) ?? argument('token'), argument('team_id'));
}

function classify({ status, body }: Reply): Classification | undefined {
  const reason = failure.safeParse(body).data?.error;
  if (reason === undefined) return undefined;
  return { reason, verdict: status === 200 ? (verdicts.get(reason) ?? 'rejected') : undefined };
}
