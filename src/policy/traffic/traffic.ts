import type { Call } from '../call/call.js';
import { forgetAfter } from '../tuning.js';
import { Groups, type GroupState } from './groups.js';
import { Health } from './health.js';

/** The groups that a call belongs to. It has no `credential` if it uses its client's own. */
export type GroupsOfCall =
  readonly [scope: Health, route: Health] | readonly [scope: Health, route: Health, credential: Health];

/** What a scope's attempts have shown: all together, by route, and by credential. */
export class Traffic implements GroupState {
  readonly restricting = false;
  readonly all = new Health();
  readonly #parts = new Groups(() => new Health());
  /** An open stream counts, though it has been answered. */
  inFlight = 0;

  get busy(): boolean {
    return this.inFlight > 0;
  }

  groupsOf(call: Call): GroupsOfCall {
    const route = this.#parts.get(call.route.name, call);
    return call.credential ? [this.all, route, this.#parts.get(call.credential, call)] : [this.all, route];
  }

  /** Whether its route or credential fails often, in a scope that is not down. */
  failsOften(call: Call): boolean {
    const now = call.clock.now();
    const isUp = now - this.all.upAt < forgetAfter;
    return isUp && this.groupsOf(call).some((group) => group !== this.all && group.failsOften(now));
  }

  /** Whether the server has answered well since then, and no trouble of the call's route or credential explains its failure. */
  servesLikeCalls(call: Call, since: number): boolean {
    return this.groupsOf(call).every(
      (group) => group.latestUpStart >= since || (group !== this.all && !group.failing?.shared),
    );
  }
}
