import type { Circuit } from '../breaker/state-machine.js';
import type { Stage } from '../call/attempt.js';
import type { Pause } from '../limits/pause.js';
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
  circuits: Scopes<Circuit> | undefined,
): Stage {
  return (next) => (attempt) => {
    const { scope, clock, emit } = attempt.call;
    const bulletin = fleet.bulletin(scope);
    if (!bulletin) return next(attempt);

    const now = clock.now();
    const pause = bulletin.pausedUntil > now ? pauses?.get(scope) : undefined;
    if (pause && followed.get(pause) !== bulletin.pausedUntil) {
      followed.set(pause, bulletin.pausedUntil);
      const wait = pause.hold(Math.ceil(bulletin.pausedUntil - now));
      if (wait !== undefined) emit?.({ type: 'pause', scope, wait });
    }
    const circuit = bulletin.open.size >= quorum ? circuits?.get(scope) : undefined;
    if (circuit && countWitnesses(bulletin, circuit.lastUpAt, now) >= quorum) circuit.openOnReport(emit);
    return next(attempt);
  };
}

/** A process that has reached the server since another's breaker opened knows better than that other. */
function countWitnesses({ open }: Bulletin, lastUpAt: number, now: number): number {
  let count = 0;
  for (const { since, until } of open.values()) if (until > now && since > lastUpAt) count++;
  return count;
}
