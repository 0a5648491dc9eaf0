import { anotherAttempt, type Step } from '../../policy/call/attempt.js';
import type { Outcome, Stopped } from '../../policy/call/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import { longestCallback } from '../../policy/time/deadline.js';
import type { HttpAttempt } from '../call/http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import { TokenSource, type Grant } from './token-source.js';

/** The attempt with its token, if the call's Authorization comes from an `auth.bearer` function. */
export async function withToken(attempt: HttpAttempt): Promise<HttpAttempt | Stopped> {
  const { call, cancellation } = attempt;
  const { auth } = call.settings;
  if (!(auth instanceof TokenSource) || call.headers.authorization !== undefined || call.varying.anonymous)
    return attempt;
  const refresh = refreshed.get(call);
  const granted = await ask('auth.bearer', cancellation, () =>
    refresh ? auth.grantAfter(refresh.refused, refresh.fresh) : auth.grant(),
  );
  if (granted.kind === 'stopped') return granted;
  return call.settleScope(granted.value.authorization) ?? { ...attempt, grant: granted.value };
}

function isAtHome({ target, settings }: HttpCall, origin: string): boolean {
  return origin === target.origin || settings.baseUrl?.failover?.some((base) => base.origin === origin) === true;
}

/** The calls that have had their one refresh. */
const refreshed = new WeakMap<HttpCall, { readonly refused: Grant; readonly fresh: Grant }>();

/**
 * Gets each attempt its token. That comes before the queues, since logging in may need a slot of its own.
 * After a 401 it gets a fresh one and sends the request again: once per call, and outside `retry.attempts`.
 */
export function token(next: Step<HttpAttempt>): Step<HttpAttempt> {
  async function withRefresh(given: HttpAttempt, source: TokenSource): Promise<Outcome> {
    const attempt = await withToken(given);
    if ('kind' in attempt) return attempt;
    const { call, cancellation, grant: refused } = attempt;
    const outcome = await next(attempt);
    if (
      !refused ||
      refreshed.has(call) ||
      outcome.kind !== 'failed' ||
      outcome.reply?.status !== 401 ||
      outcome.verdict !== 'rejected'
    )
      return outcome;
    const { safe, obstacle } = call.safety;
    const repeatable =
      obstacle === undefined && (safe || outcome.effect === 'none') && outcome.retryAfter === undefined;
    // After a redirect to another origin, it was not our token that was refused.
    if (!repeatable || !isAtHome(call, new URL(outcome.reply.url).origin)) return outcome;

    const now = call.clock.now();
    const fresh = await ask('auth.bearer', cancellation, () =>
      source.replace(refused, now, now - Math.min(call.policy.timeout.total, longestCallback)),
    );
    if (fresh.kind === 'stopped') return fresh.fault.kind === 'timeout' ? outcome : fresh;
    refreshed.set(call, { refused, fresh: fresh.value });
    const attemptsBefore = call.history.attempts.length;
    const second = await next(anotherAttempt({ ...attempt, grant: fresh.value }));
    // If a limit or the breaker turned it away, the 401 is still the last real failure.
    const turnedAway = second.kind === 'stopped' && second.fault.kind !== 'abort' && second.fault.kind !== 'local';
    return turnedAway && call.history.attempts.length === attemptsBefore
      ? { ...outcome, kind: 'stopped', stopReason: second.stopReason }
      : second;
  }

  return (attempt) => {
    const { auth } = attempt.call.settings;
    return auth instanceof TokenSource ? withRefresh(attempt, auth) : next(attempt);
  };
}
