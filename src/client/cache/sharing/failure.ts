import type { Outcome, Stopped } from '../../../policy/outcome/outcome.js';
import type { Reply } from '../../../policy/vocabulary.js';
import type { HttpAttempt } from '../../http-attempt.js';
import type { HttpCall } from '../../call/http-call.js';
import { tokens } from '../directives.js';
import { headersToStore, variantOf } from '../entry.js';
import { identityAsSent, type Identity } from '../identity.js';
import { replay } from '../replay.js';
import type { SharedCall } from './shared-call.js';

/** How the server failed a shared request. It is a copy, so that the leader's caller cannot change what followers get. */
export interface Failure {
  readonly outcome: Stopped;
  readonly answer?: { readonly reply: Omit<Reply, 'body'>; readonly bytes: Buffer; readonly variant: string };
}

/** `undefined` unless it is the server's failure, and one that any call with this identity would have met. */
export function failureToShare(call: HttpCall, { key }: Identity, outcome: Outcome): Failure | undefined {
  if (outcome.kind !== 'stopped' || !['http', 'network', 'timeout'].includes(outcome.fault.kind)) return undefined;
  const { reply, raw, ...bare } = outcome;
  if (outcome.fault.kind !== 'http') return { outcome: bare };
  if (!reply || !raw || (raw.redirected && call.settings.cookieJar)) return undefined;
  if (identityAsSent(call, raw.requestHeaders).key !== key || tokens(reply.headers.vary).includes('*'))
    return undefined;
  const head = { status: reply.status, headers: headersToStore(reply.headers), url: reply.url };
  const variant = variantOf(call, head, raw.requestHeaders);
  return { outcome: bare, answer: { reply: head, bytes: Buffer.from(raw.bytes), variant } };
}

/** The failure as the follower's own, if its own request would have had no better chance. */
export async function adoptFailure(
  attempt: HttpAttempt,
  { headers }: Identity,
  request: SharedCall,
  { outcome, answer }: Failure,
): Promise<Stopped | undefined> {
  const { call } = attempt;
  const hasMoreTime = call.deadline.endsAt > Math.max(request.leader.deadline.endsAt, request.history.notBefore);
  const timeMatters = hasMoreTime && (outcome.stopReason === 'deadline' || outcome.stopReason === 'throttled');
  const terms = ({ policy, settings, scope, safety }: HttpCall): unknown[] => [
    ...[policy.retry, policy.retryIsOn, policy.timeout.attempt, timeMatters && policy.timeout.total],
    ...[settings.classify, settings.maxRedirects, settings.proxy, settings.cookieJar, scope, safety.safe],
    // A 401 ends a call with a fixed token, but a call with a `bearer` function would refresh and try again.
    answer?.reply.status === 401 && settings.auth,
  ];
  const theirs = terms(request);
  if (terms(call).some((term, index) => term !== theirs[index])) return undefined;
  if (answer && answer.variant !== variantOf(call, answer.reply, headers)) return undefined;
  call.history.adopt(request.history);
  if (!answer) return outcome;
  const { reply } = await replay(attempt, answer.reply, Buffer.from(answer.bytes), 'miss');
  return { ...outcome, reply };
}
