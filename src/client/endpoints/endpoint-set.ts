import type { Avoided } from './avoided.js';
import type { Endpoint, Failure } from './endpoint.js';
import type { Admission } from './health.js';

/** What the choice of an endpoint needs to know of a call. */
export interface RoutingHints {
  /** If this attempt fails another can follow, so it may serve as a probe. */
  readonly repeatable: boolean;
  /** Where the call's earlier attempts failed. */
  readonly failedEndpoints: readonly Endpoint[];
}

/** Ranks, lowest first: healthy endpoints by their cost, then those where the call has failed, then avoided ones. */
const tier = 1e9;

/** Endpoints that serve the same API, in order of preference: a name's addresses, or a client's regions. */
export class EndpointSet {
  /** Hears each good answer and each failure. */
  readonly onResult: (failed: boolean) => void;
  readonly #avoided: Avoided | undefined;
  #all: readonly Endpoint[] = [];

  constructor(avoided: Avoided | undefined, onResult: (failed: boolean) => void) {
    this.#avoided = avoided;
    this.onResult = onResult;
  }

  get all(): readonly Endpoint[] {
    return this.#all;
  }

  replace(endpoints: readonly Endpoint[]): void {
    const before = this.#all;
    this.#all = endpoints;
    for (const endpoint of [...before, ...endpoints]) this.publish(endpoint);
  }

  /** The best of `among`, which must not be empty. A first attempt probes an endpoint that it would otherwise prefer. */
  choose(hints: RoutingHints, now: number, cost?: (endpoint: Endpoint) => number, among = this.#all): Endpoint {
    let best = among[0] as Endpoint;
    if (among.length === 1) return best;
    const { failedEndpoints } = hints;
    let bestRank = Infinity;
    for (const endpoint of among) {
      if (endpoint.expire(now)) this.publish(endpoint);
      if (bestRank >= tier && failedEndpoints.length === 0 && endpoint.wantsProbe(hints.repeatable, now))
        return endpoint;
      const { isOpen, run, failedAt } = endpoint.health;
      const hasFailed = failedEndpoints.includes(endpoint);
      // When all are avoided, a new call takes the one that has failed least, and a retry takes them in turn.
      const amongAvoided = failedEndpoints.length === 0 ? run : Number(hasFailed);
      const rank = isOpen ? 2 * tier + amongAvoided : hasFailed ? tier : (cost?.(endpoint) ?? 0);
      if (rank > bestRank || (rank === bestRank && (rank < tier || failedAt >= best.health.failedAt))) continue;
      best = endpoint;
      bestRank = rank;
    }
    return best;
  }

  /** A lone endpoint is used however it does, so it is never reported as avoided. */
  publish(endpoint: Endpoint): void {
    this.#avoided?.set(endpoint, endpoint.health.isOpen && this.#all.length > 1 && this.#all.includes(endpoint));
  }
}

const evidence = { unreached: 'conclusive', unanswered: 'usual', error: 'usual', hurried: 'weak' } as const;

/** One request's use of one endpoint. Only the first result that it is given counts. */
export class Selection {
  readonly set: EndpointSet;
  readonly endpoint: Endpoint;
  readonly #admission: Admission;
  #isOver = false;

  constructor(set: EndpointSet, endpoint: Endpoint) {
    this.set = set;
    this.endpoint = endpoint;
    this.#admission = endpoint.health.admit();
    endpoint.unanswered++;
  }

  answered(now: number): void {
    if (!this.end()) return;
    const { endpoint, set } = this;
    const wasOpen = endpoint.health.isOpen;
    endpoint.answeredAt = now;
    endpoint.unanswered = 0;
    endpoint.health.succeeded(this.#admission);
    if (wasOpen) set.publish(endpoint);
    set.onResult(false);
  }

  failed(failure: Failure, now: number): void {
    if (!this.end()) return;
    const { endpoint, set } = this;
    endpoint.lastFailure = failure;
    endpoint.health.failed(this.#admission, evidence[failure], now);
    set.publish(endpoint);
    set.onResult(true);
  }

  /** Ends it with nothing learned. Returns false if it had ended already. */
  end(): boolean {
    if (this.#isOver) return false;
    this.endpoint.unanswered = Math.max(0, this.endpoint.unanswered - 1);
    this.endpoint.health.release(this.#admission);
    return (this.#isOver = true);
  }
}
