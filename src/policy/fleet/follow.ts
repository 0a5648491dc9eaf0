import { outageName, type ScopeBreaker } from '../breaker/scope-breaker.js';
import type { Stage } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { Pause } from '../limits/pause.js';
import type { Route } from '../routes/route.js';
import type { Scopes } from '../scopes/scopes.js';
import type { Bulletin, Fleet } from './bulletins.js';

/** One badly connected process must not open everybody's breaker. */
const quorum = 2;

/** For each local pause, the end of the latest shared pause that it has taken over. */
const followed = new WeakMap<Pause, number>();

/** Brings what other processes have said into this one's pause and breaker, which then do the rest. */
export function followFleet(
  fleet: Fleet,
  pauses: Scopes<Pause> | undefined,
  breakers: Scopes<ScopeBreaker> | undefined,
): Stage {
  function followPause({ scope, clock, emit }: Call): void {
    const until = fleet.bulletin(scope)?.pausedUntil ?? 0;
    const pause = until > clock.now() ? pauses?.get(scope) : undefined;
    if (!pause || followed.get(pause) === until) return;
    followed.set(pause, until);
    const wait = pause.hold(Math.ceil(until - clock.now()));
    if (wait !== undefined) emit?.({ type: 'pause', scope, wait });
  }

  function followOutage({ scope, clock, emit }: Call, route: Route | undefined): void {
    const bulletin = fleet.bulletin(outageName(scope, route));
    if (!bulletin || bulletin.open.size < quorum || !breakers) return;
    const { whole, lastUpAt } = breakers.get(scope);
    if (countWitnesses(bulletin, lastUpAt, clock.now()) >= quorum) whole.openOnReport(route, emit);
  }

  return (next) => (attempt) => {
    if (fleet.hasNews) {
      followPause(attempt.call);
      followOutage(attempt.call, undefined);
      followOutage(attempt.call, attempt.call.route);
    }
    return next(attempt);
  };
}

/** A process that has reached the server since another's breaker opened knows better than that other. */
function countWitnesses({ open }: Bulletin, lastUpAt: number, now: number): number {
  let count = 0;
  for (const { since, until } of open.values()) if (until > now && since > lastUpAt) count++;
  return count;
}
