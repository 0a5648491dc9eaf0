import type { Step } from '../../policy/call.js';
import { ask } from '../../policy/cancellation.js';
import type { Outcome } from '../../policy/outcome.js';
import type { HttpAttempt } from '../http-call.js';
import { TokenSource } from '../token-source.js';

/** After a 401, asks for a fresh token and sends the request again: once per call, and outside `retry.attempts`. */
export function refreshToken(next: Step<HttpAttempt>): Step<HttpAttempt> {
  async function withRefresh(attempt: HttpAttempt, source: TokenSource): Promise<Outcome> {
    const { call, cancellation } = attempt;
    const outcome = await next(attempt);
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
    call.freshGrant = fresh.value;
    const attemptsBefore = call.attempts.length;
    const second = await next(attempt);
    // If a limit or the breaker turned it away, the 401 is still the last real failure.
    const turnedAway = second.kind === 'stopped' && second.fault.kind !== 'abort' && second.fault.kind !== 'local';
    return turnedAway && call.attempts.length === attemptsBefore
      ? { ...outcome, kind: 'stopped', stopReason: second.stopReason }
      : second;
  }

  return (attempt) => {
    const { settings, freshGrant } = attempt.call;
    return settings.auth instanceof TokenSource && !freshGrant ? withRefresh(attempt, settings.auth) : next(attempt);
  };
}
