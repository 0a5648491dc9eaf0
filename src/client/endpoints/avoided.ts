import { clearInterval, setInterval } from 'node:timers';
import type { Emit } from '../../policy/events.js';
import type { ScopeStats } from '../../policy/gate/stats.js';
import type { Clock } from '../../policy/time/clock.js';
import type { Endpoint } from './endpoint.js';
import { recheckAfter } from './tuning.js';

/** The endpoints that a client and its extensions avoid at present, for events and `stats()`. */
export class Avoided {
  readonly #endpoints = new Set<Endpoint>();
  readonly #clock: Clock;
  readonly #emit: Emit;
  /** Expires the endpoints that no call chooses among any more, such as those of a dropped extension. */
  #sweeper: NodeJS.Timeout | undefined;

  constructor(clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.#emit = emit;
  }

  /** Adds them to the scope that is named after their origin, or whose name begins with it. */
  addTo(stats: Record<string, ScopeStats>): Record<string, ScopeStats> {
    this.#sweep();
    for (const { label } of this.#endpoints) {
      for (const [scope, ofScope] of Object.entries(stats)) {
        const isOfOrigin = scope.startsWith(label.origin) && !/^[\w.:-]/.test(scope.slice(label.origin.length));
        if (isOfOrigin && !ofScope.avoided?.includes(label.name)) (ofScope.avoided ??= []).push(label.name);
      }
    }
    return stats;
  }

  set(endpoint: Endpoint, avoided: boolean): void {
    if (this.#endpoints.has(endpoint) === avoided) return;
    if (avoided) this.#endpoints.add(endpoint);
    else this.#endpoints.delete(endpoint);
    if (this.#endpoints.size > 0) this.#sweeper ??= setInterval(() => this.#sweep(), recheckAfter).unref();
    else this.#sweeper = void clearInterval(this.#sweeper);
    this.#emit({ type: 'place', ...endpoint.label, avoided });
  }

  #sweep(): void {
    for (const endpoint of this.#endpoints) if (endpoint.expire(this.#clock.now())) this.set(endpoint, false);
  }
}
