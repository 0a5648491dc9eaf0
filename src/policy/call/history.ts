import type { Scopes, ScopeState } from '../scopes/scopes.js';
import { deadlinePassed } from '../time/deadline.js';
import type { AttemptRecord } from '../vocabulary.js';
import type { Stage } from './call.js';
import { higherEffect, type Outcome } from './outcome.js';

export class Traffic implements ScopeState {
  inFlight = 0;
  readonly restricting = false;

  get busy(): boolean {
    return this.inFlight > 0;
  }
}

/** An outcome as the call's history shows it. */
export function describeOutcome(outcome: Outcome): Pick<AttemptRecord, 'verdict' | 'status' | 'code'> {
  const description: Pick<AttemptRecord, 'verdict' | 'status' | 'code'> = {};
  if (outcome.kind !== 'stopped') description.verdict = outcome.kind === 'succeeded' ? 'success' : outcome.verdict;
  if (outcome.reply) description.status = outcome.reply.status;
  if (outcome.kind !== 'succeeded' && outcome.fault.kind !== 'http') description.code = outcome.fault.code;
  return description;
}

/** Where waiting ends and an attempt begins: writes it into the call's history and effect. */
export function record(traffic?: Scopes<Traffic>): Stage {
  return (next) => async (attempt) => {
    const { call } = attempt;
    const startedAt = call.clock.now();
    // On a busy event loop the deadline can pass before its timer runs. A write must not start then.
    if (startedAt >= call.endsAt) call.cancellation.cancel(deadlinePassed(call));
    if (attempt.cancellation.reason) return attempt.cancellation.reason;

    const entry: AttemptRecord = { duration: 0, wait: 0 };
    const number = call.attempts.push(entry);
    const scope = traffic?.get(call.scope);
    if (scope) scope.inFlight++;
    attempt.onStart?.();
    if (call.emit && call.summary) {
      const { id: callId, summary: request } = call;
      call.emit({ type: 'attempt', callId, request, scope: call.scope, attempt: number, hedge: attempt.hedge });
    }
    try {
      const outcome = await next(attempt);
      Object.assign(entry, describeOutcome(outcome));
      entry.duration = Math.round(call.clock.now() - startedAt);
      call.effect = higherEffect(call.effect, outcome.kind === 'succeeded' ? 'applied' : (outcome.effect ?? 'none'));
      return outcome;
    } finally {
      if (scope) scope.inFlight--;
    }
  };
}
