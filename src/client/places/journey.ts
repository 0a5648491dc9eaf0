import type { Call } from '../../policy/call/call.js';
import { attemptLimit } from '../../policy/options/defaults.js';
import type { Failure, Place } from './place.js';
import type { Traveller, Visit } from './places.js';

const failedAt = new WeakMap<Call, Place[]>();

/** One request's way to a region and an address, and the one place where their health is learned. */
export class Journey implements Traveller {
  /** Set by the pool, unless there is no name to resolve. */
  address: Visit | undefined;
  readonly #call: Call;
  #region: Visit | undefined;

  constructor(call: Call, region?: Visit) {
    this.#call = call;
    this.#region = region;
  }

  get repeatable(): boolean {
    const { safety, policy } = this.#call;
    return safety.safe && attemptLimit(policy) > 1;
  }

  get tried(): readonly Place[] | undefined {
    return failedAt.get(this.#call);
  }

  answered(): void {
    if (!this.address && !this.#region) return;
    const now = this.#call.clock.now();
    this.address?.answered(now);
    this.#region?.answered(now);
  }

  /**
   * Returns whether the failure is put down to this address or region, while another looks well. A call gets that
   * benefit once, since the same overloaded servers may stand behind all of them.
   */
  failed(failure: Failure): boolean {
    const isFirst = !this.tried;
    // A region is not to blame for one of its addresses.
    const contained = this.#blame(this.address, failure) || this.#blame(this.#region, failure);
    this.#region?.end();
    return contained && isFirst;
  }

  end(): void {
    this.address?.end();
  }

  /** It ends for a reason of our own, so whatever follows is put down to no place. */
  callOff(): void {
    this.end();
    this.address = this.#region = undefined;
  }

  #blame(visit: Visit | undefined, failure: Failure): boolean {
    if (!visit) return false;
    visit.failed(failure, this.#call.clock.now());
    const tried = this.tried ?? [];
    if (failure === 'error') visit.places.pardonFirst(tried, visit.place);
    if (!tried.includes(visit.place)) failedAt.set(this.#call, [...tried, visit.place]);
    return visit.hasAlternative;
  }
}
