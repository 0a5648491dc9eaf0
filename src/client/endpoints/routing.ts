import type { Call } from '../../policy/call/call.js';
import { attemptLimit } from '../../policy/options/defaults.js';
import type { RoutingHints, Selection } from './endpoint-set.js';
import type { Endpoint, Failure } from './endpoint.js';

type RoutedCall = Call & { readonly failedEndpoints: Endpoint[] };

/** The region and the address that one request goes to. It reports the request's result to the health of each. */
export class Routing implements RoutingHints {
  /** Set by the pool, unless there is no name to resolve. */
  address: Selection | undefined;
  readonly #call: RoutedCall;
  #region: Selection | undefined;

  constructor(call: RoutedCall, region?: Selection) {
    this.#call = call;
    this.#region = region;
  }

  get repeatable(): boolean {
    return this.#call.safety.safe && attemptLimit(this.#call.policy) > 1;
  }

  get failedEndpoints(): readonly Endpoint[] {
    return this.#call.failedEndpoints;
  }

  answered(): void {
    if (!this.address && !this.#region) return;
    const now = this.#call.clock.now();
    this.address?.answered(now);
    this.#region?.answered(now);
  }

  /**
   * Returns whether the failure is put down to this address or region, while another looks well. Only a call's first
   * failure can be, since the same overloaded servers may stand behind all endpoints.
   */
  failed(failure: Failure): boolean {
    const isFirst = this.failedEndpoints.length === 0;
    // A region is not to blame for one of its addresses.
    const contained = this.#blame(this.address, failure) || this.#blame(this.#region, failure);
    this.#region?.end();
    return contained && isFirst;
  }

  /** Gives up the address, with nothing learned. */
  dropAddress(): void {
    this.address = void this.address?.end();
  }

  /** The request ends for a reason of our own, so whatever follows is put down to no endpoint. */
  cancel(): void {
    this.dropAddress();
    this.#region = undefined;
  }

  #blame(selection: Selection | undefined, failure: Failure): boolean {
    if (!selection) return false;
    const { endpoint, set } = selection;
    const { failedEndpoints, clock } = this.#call;
    selection.failed(failure, clock.now());
    // A call that gets a 5xx from two endpoints has a broken route, which is not the fault of the first.
    const first = failedEndpoints.find((each) => set.all.includes(each));
    if (failure === 'error' && first?.lastFailure === 'error' && first !== endpoint) {
      first.health.excuse();
      set.publish(first);
    }
    if (!failedEndpoints.includes(endpoint)) failedEndpoints.push(endpoint);
    return endpoint.health.isOpen && set.all.some(({ health }) => !health.isOpen);
  }
}
