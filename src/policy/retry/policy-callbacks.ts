import type { Call } from '../call/call.js';
import type { Stopped } from '../outcome/outcome.js';
import { toError } from '../call/to-error.js';
import type { RetryContext } from '../options/types.js';
import { ask } from '../time/cancellation.js';
import { readDuration } from '../time/duration.js';
import { decide, type Answer, type Decision, type Situation } from './decision.js';

/** Asks the user's policies in order, and holds the first answer to the built-in limits. */
export async function askPolicies(call: Call, attempt: number, situation: Situation): Promise<Decision | Stopped> {
  const suggested = decide(situation);
  const { failed, settings } = situation;
  if (settings.policies.length === 0) return suggested;

  // Work given to retry() has no request, and its error is whatever it threw; its policies are typed so.
  const context = {
    attempt,
    request: call.request,
    response: failed.reply,
    error: failed.fault.kind === 'thrown' ? failed.fault.cause : toError(call, failed),
    verdict: failed.verdict,
    safe: situation.safe,
    retryAfter: failed.retryAfter,
    elapsed: call.elapsed(),
    remaining: situation.remaining,
    suggested: suggested.retry ? { retry: true, wait: suggested.wait } : { retry: false },
  } as RetryContext;

  let answer: Answer | undefined;
  for (const policy of settings.policies) {
    const asked = await ask('retry.policy', call.cancellation, async () => {
      const value = await policy(context);
      // Handing back a suggested "no" agrees with it, so the error keeps the built-in reason.
      return value === context.suggested && !value.retry ? 'agreed' : checkAnswer(value);
    });
    if (asked.kind === 'stopped') return asked;
    if (asked.value === 'agreed') return suggested;
    answer = asked.value;
    if (answer) break;
  }
  return decide({ ...situation, remaining: call.remaining() }, answer);
}

function checkAnswer(value: unknown): Answer | undefined {
  if (value === undefined || value === null) return undefined;
  const { retry, wait, idempotent } = value as Record<string, unknown>;
  const milliseconds = readDuration(wait);
  if (typeof retry !== 'boolean' || (retry && wait !== undefined && milliseconds === undefined)) {
    throw new TypeError('A retry policy must answer { retry: true, wait?: duration }, { retry: false } or undefined.');
  }
  return { retry, wait: milliseconds, idempotent: idempotent === true };
}
