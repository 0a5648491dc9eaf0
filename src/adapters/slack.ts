import * as z from 'zod';
import type { Classification, ClientOptions, Reply, Verdict } from '../index.js';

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
  ['internal_error', 'uncertain'],
  ['fatal_error', 'uncertain'],
  ['service_unavailable', 'uncertain'],
]);

/**
 * Slack's Web API, which reports failure as a 200 with `ok: false`, and limits each method on its own.
 * Slack takes writes by GET too: send them by POST, or they count as safe to repeat.
 *
 * @example
 * const slack = createClient({ ...slackPolicy, auth: { bearer: botToken } });
 * await slack.post('chat.postMessage', { json: { channel, text } });
 */
export const slackPolicy: Readonly<ClientOptions> = {
  baseUrl: 'https://slack.com/api',
  scope: ({ url }) => {
    const { origin, pathname } = new URL(url);
    return origin + pathname;
  },
  classify,
};

function classify({ status, body }: Reply): Classification | undefined {
  const reason = failure.safeParse(body).data?.error;
  if (reason === undefined) return undefined;
  return { reason, verdict: status === 200 ? (verdicts.get(reason) ?? 'rejected') : undefined };
}
