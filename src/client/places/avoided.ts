import type { Emit } from '../../policy/events.js';
import type { ScopeStats } from '../../policy/scopes/stats.js';

/** An address or a region that calls stay away from. It holds no secret. */
export interface AvoidedPlace {
  readonly kind: 'address' | 'region';
  /** The origin that was called. For a region, that of `baseUrl`. */
  readonly origin: string;
  /** An IP address, or a base URL with no query. */
  readonly name: string;
}

/** The places that a client and its extensions avoid at present. */
export class Avoided {
  readonly #places = new Set<AvoidedPlace>();
  readonly #emit: Emit;

  constructor(emit: Emit) {
    this.#emit = emit;
  }

  /** Adds them to the scope that is named after their origin, or whose name begins with it. */
  addTo(stats: Record<string, ScopeStats>): Record<string, ScopeStats> {
    for (const { origin, name } of this.#places) {
      for (const [scope, ofScope] of Object.entries(stats)) {
        if (scope.startsWith(origin) && !/^[\w.:-]/.test(scope.slice(origin.length)))
          (ofScope.avoided ??= []).push(name);
      }
    }
    return stats;
  }

  set(place: AvoidedPlace, avoided: boolean): void {
    if (this.#places.has(place) === avoided) return;
    if (avoided) this.#places.add(place);
    else this.#places.delete(place);
    this.#emit({ type: 'place', ...place, avoided });
  }
}
