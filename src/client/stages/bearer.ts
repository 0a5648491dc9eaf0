import { anotherAttempt, type Step } from '../../policy/call/attempt.js';
import type { Failed, Outcome, Stopped } from '../../policy/outcome/outcome.js';
import { debug } from '../../policy/debug/log.js';
import { ask, type Answered } from '../../policy/time/cancellation.js';
import { longestCallback } from '../../policy/time/deadline.js';
import { formatDuration } from '../../policy/time/duration.js';
import type { HttpAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import { LoginError } from '../auth/token-provider.js';
import { TokenSource, type Grant } from '../auth/token-source.js';

/** A shorter wait for a token is not logged. */
const notableWait = 5;

function askForGrant({ call, cancellation }: HttpAttempt, get: () => Promise<Grant>): Promise<Answered<Grant>> {
  const askedAt = debug ? call.clock.now() : 0;
  return ask('auth.bearer', cancellation, get).then((answer) => {
    const wait = debug ? call.clock.now() - askedAt : 0;
    if (wait >= notableWait) debug?.note(call, `waited ${formatDuration(wait)}: token`);
    const cause = answer.kind === 'stopped' && answer.fault.kind === 'local' && answer.fault.cause;
    return cause instanceof LoginError ? cause.toOutcome() : answer;
  });
}

/** The attempt with its token, if the call's Authorization comes from an `auth.bearer` function. */
export async function withToken(attempt: HttpAttempt): Promise<HttpAttempt | Stopped> {
  const { call } = attempt;
  const { auth } = call.settings;
  if (!(auth instanceof TokenSource) || call.headers.authorization !== undefined || call.varying.anonymous)
    return attempt;
  const refresh = call.tokenRefresh;
  const granted = await askForGrant(attempt, () =>
    refresh ? auth.grantAfter(refresh.refused, refresh.fresh) : auth.grant(),
  );
  if (granted.kind === 'stopped') return granted;
  return call.settleToken(granted.value.authorization) ?? { ...attempt, grant: granted.value };
}

function isOwnOrigin({ target, settings }: HttpCall, origin: string): boolean {
  return origin === target.origin || settings.baseUrl?.failover?.some((base) => base.origin === origin) === true;
}

function refusesToken(call: HttpCall, outcome: Outcome): outcome is Failed {
  if (outcome.kind !== 'failed' || outcome.reply?.status !== 401 || outcome.verdict !== 'rejected') return false;
  // After a redirect to another origin, it was not our token that was refused.
  return isOwnOrigin(call, new URL(outcome.reply.url).origin);
}

/**
 * Gets each attempt its token. That comes before the queues, since logging in may need a slot of its own.
 * After a 401 it gets a fresh one and sends the request again: once per call, and outside `retry.attempts`.
 */
export function token(next: Step<HttpAttempt>): Step<HttpAttempt> {
  async function withRefresh(given: HttpAttempt, source: TokenSource): Promise<Outcome> {
    const attempt = await withToken(given);
    if ('kind' in attempt) return attempt;
    const { call, grant: refused } = attempt;
    const outcome = await next(attempt);
    if (!refused || !refusesToken(call, outcome)) return outcome;
    const hasRefreshed = call.tokenRefresh !== undefined;
    if (!source.noteRefusal(refused, hasRefreshed) || hasRefreshed) return outcome;
    const { safe, obstacle } = call.safety;
    const repeatable =
      obstacle === undefined && (safe || outcome.effect === 'none') && outcome.retryAfter === undefined;
    if (!repeatable) return outcome;

    debug?.note(call, 'refreshes its token after the 401');
    const now = call.clock.now();
    const fresh = await askForGrant(attempt, () =>
      source.replace(refused, now, now - Math.min(call.policy.timeout.total, longestCallback)),
    );
    if (fresh.kind === 'stopped') return fresh.fault.kind === 'timeout' ? outcome : fresh;
    call.tokenRefresh = { refused, fresh: fresh.value };
    const attemptsBefore = call.history.attempts.length;
    const second = await next(anotherAttempt({ ...attempt, grant: fresh.value }));
    if (refusesToken(call, second)) source.noteRefusal(fresh.value, true);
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
