import { debug } from '../debug/log.js';
import { tooLittleTime } from '../limits/reply-time.js';
import type { Scopes } from '../scopes/scopes.js';
import { Flight, type Traffic } from '../scopes/traffic.js';
import { aborted } from '../time/cancellation.js';
import type { Stage } from './attempt.js';
import { aboutCall } from './call.js';
import type { Outcome } from './outcome.js';

/** Where waiting ends and an attempt begins: writes it into the call's history, and tells its progress how it ended. */
export function record(traffic: Scopes<Traffic>): Stage {
  return (next) => async (attempt) => {
    const { call, progress } = attempt;
    const startedAt = call.clock.now();
    const scope = traffic.get(call.scope);
    const route = scope.of(call.route);
    call.deadline.check(startedAt);
    const refusal = attempt.cancellation.reason ?? tooLittleTime(call, progress.waited, route.replyTime);
    if (refusal) {
      progress.ended(refusal, startedAt);
      return refusal;
    }

    const number = call.history.begin();
    scope.count(1);
    progress.started(number, new Flight(call, scope.all, route, startedAt));
    if (call.emit && call.summary) {
      const { waited } = progress;
      call.emit({
        type: 'attempt',
        ...aboutCall(call),
        attempt: number,
        hedge: attempt.hedge,
        ...(waited && { waited }),
      });
    }
    let outcome: Outcome = bug;
    try {
      return (outcome = await next(attempt));
    } finally {
      const now = call.clock.now();
      call.history.end(number, outcome, now - startedAt);
      scope.count(-1);
      debug?.attempted(call, number, attempt.hedge, outcome, now - startedAt);
      progress.ended(outcome, now);
    }
  };
}

/** Stands in for the outcome when a bug is thrown, so that what the attempt holds is still given back. */
const bug = aborted(undefined);
