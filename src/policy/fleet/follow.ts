import type { OnChange } from '../breaker/circuit.js';
import type { ScopeBreaker } from '../breaker/scope-breaker.js';
import type { Call } from '../call/call.js';
import { announce, type ScopePauses } from '../limits/scope-pauses.js';
import type { BreakerSettings } from '../options/defaults.js';
import type { Groups } from '../traffic/groups.js';
import type { Fleet } from './fleet.js';
import type { StoreLink } from './store.js';

/** One badly connected process must not open everybody's breaker. */
const quorum = 2;

/** The name under which processes tell each other of a scope, or of one route or credential in it. */
export function sharedName(scope: string, part: string | undefined): string {
  return part ? `${scope}\n${part}` : scope;
}

/** Takes over the pauses of other processes that bind this call. */
export function followPauses(fleet: Fleet, pauses: Groups<ScopePauses>, call: Call): void {
  const now = call.clock.now();
  for (const credential of new Set(['', call.credential])) {
    const until = fleet.stateOf(sharedName(call.scope, credential))?.pausedUntil ?? 0;
    const pause = until > now ? pauses.get(call.scope, call).get(call, credential) : undefined;
    if (!pause || pause.followedUntil === until) continue;
    pause.followedUntil = until;
    announce(call, credential, pause.hold(Math.ceil(until - now)));
  }
}

/** Opens the breaker on the word of other processes. One that has reached the server since, at `upAt`, knows better. */
export function followOutages(fleet: Fleet, breakers: Groups<ScopeBreaker>, upAt: number, call: Call): void {
  const now = call.clock.now();
  for (const route of [undefined, call.route]) {
    const reports = [...(fleet.stateOf(sharedName(call.scope, route?.name))?.open.values() ?? [])];
    if (reports.filter(({ since, until }) => until > now && since > upAt).length >= quorum)
      breakers.get(call.scope, call).whole.openOnReport(route, call);
  }
}

/** Tells other processes when a scope's breaker opens or closes. One credential's outage is not their business. */
export function reportOutages(link: StoreLink, { openFor, thresholdsAreSet }: BreakerSettings): OnChange {
  /** What they have been told, and when this process's own failures first opened the breaker. */
  let told: { readonly names: Set<string>; readonly since: number } | undefined;
  return (phase, { scope, clock }, outage) => {
    if (phase.state === 'closed') {
      for (const name of told?.names ?? []) link.publish(name, { kind: 'open', lasts: 0, age: 0 });
      told = undefined;
    } else if (phase.state === 'open' && outage && (thresholdsAreSet || outage.coversCredential(''))) {
      const { names, since } = (told ??= { names: new Set(), since: clock.now() });
      const name = sharedName(scope, thresholdsAreSet ? undefined : outage.soleRoute?.name);
      names.add(name);
      // The notice outlasts the opening, to cover the probe that follows.
      link.publish(name, { kind: 'open', lasts: phase.openFor + openFor, age: clock.now() - since });
    }
  };
}
