import type { Step } from '../../policy/call/call.js';
import type { Outcome, Stopped } from '../../policy/call/outcome.js';
import { ask } from '../../policy/time/cancellation.js';
import type { HttpAttempt } from '../call/http-call.js';
import { TokenSource } from './token-source.js';

/** Sets `call.grant`, if the call's Authorization comes from an `auth.bearer` function. */
export async function grantToken({ call, cancellation }: HttpAttempt): Promise<Stopped | undefined> {
  const { auth } = call.settings;
  if (!(auth instanceof TokenSource) || call.headers.authorization !== undefined || call.varying.anonymous)
    return undefined;
  const granted = await ask('auth.bearer', cancellation, () => auth.grant());
  if (granted.kind === 'stopped') return granted;
  call.grant = granted.value;
  return undefined;
}

/**
 * Gets each attempt its token. That comes before the queues, since logging in may need a slot of its own.
 * After a 401 it gets a fresh one and sends the request again: once per call, and outside `retry.attempts`.
 */
export function token(next: Step<HttpAttempt>): Step<HttpAttempt> {
  async function withRefresh(attempt: HttpAttempt, source: TokenSource): Promise<Outcome> {
    const { call, cancellation } = attempt;
    const outcome = (await grantToken(attempt)) ?? (await next(attempt));
    const refused = call.grant;
    if (!refused || outcome.kind !== 'failed' || outcome.reply?.status !== 401 || outcome.verdict !== 'rejected')
      return outcome;
    const repeatable =
      call.notReplayable === undefined && (call.safe || outcome.effect === 'none') && outcome.retryAfter === undefined;
    // After a redirect to another origin, it was not our token that was refused.
    if (!repeatable || new URL(outcome.reply.url).origin !== call.target.origin) return outcome;

    const now = call.clock.now();
    const fresh = await ask('auth.bearer', cancellation, () =>
      source.replace(refused, now, now - call.policy.timeout.total),
    );
    if (fresh.kind === 'stopped') return fresh.fault.kind === 'timeout' ? outcome : fresh;
    call.grant = fresh.value;
    call.grantIsFresh = true;
    const attemptsBefore = call.attempts.length;
    const second = await next(attempt);
    // If a limit or the breaker turned it away, the 401 is still the last real failure.
    const turnedAway = second.kind === 'stopped' && second.fault.kind !== 'abort' && second.fault.kind !== 'local';
    return turnedAway && call.attempts.length === attemptsBefore
      ? { ...outcome, kind: 'stopped', stopReason: second.stopReason }
      : second;
  }

  return (attempt) => {
    const { settings, grantIsFresh } = attempt.call;
    return settings.auth instanceof TokenSource && !grantIsFresh ? withRefresh(attempt, settings.auth) : next(attempt);
  };
}
