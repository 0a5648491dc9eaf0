import { tooLittleTime } from '../limits/reply-time.js';
import type { Scopes } from '../scopes/scopes.js';
import type { Traffic } from '../scopes/traffic.js';
import type { Stage } from './attempt.js';

/** Where waiting ends and an attempt begins: writes it into the call's history. */
export function record(traffic?: Scopes<Traffic>): Stage {
  return (next) => async (attempt) => {
    const { call } = attempt;
    const startedAt = call.clock.now();
    call.deadline.check(startedAt);
    if (attempt.cancellation.reason) return attempt.cancellation.reason;

    const scope = traffic?.get(call.scope);
    const refusal = scope && tooLittleTime(attempt, scope.replyTime);
    if (refusal) return refusal;

    const number = call.history.begin();
    scope?.begin();
    attempt.progress.started();
    if (call.emit && call.summary) {
      const { id: callId, summary: request } = call;
      call.emit({ type: 'attempt', callId, request, scope: call.scope, attempt: number, hedge: attempt.hedge });
    }
    try {
      const outcome = await next(attempt);
      const now = call.clock.now();
      call.history.end(number, outcome, now - startedAt);
      if (!attempt.progress.hasStreamed) scope?.replyTime.learn(outcome, now - startedAt);
      attempt.progress.ended(outcome, now);
      return outcome;
    } finally {
      scope?.end();
    }
  };
}
