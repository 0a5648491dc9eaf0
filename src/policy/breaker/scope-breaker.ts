import type { Call } from '../call/call.js';
import type { Learner } from '../call/progress.js';
import type { StoreLink } from '../fleet/store.js';
import type { BreakerSettings } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { ScopeState } from '../scopes/scopes.js';
import type { Clock } from '../time/clock.js';
import type { BreakerState } from '../vocabulary.js';
import { Circuit, type Phase } from './state-machine.js';

const mostRouteCircuits = 200;

/** The name under which processes tell each other of an outage of one route, or of all. */
export function outageName(scope: string, route: Route | undefined): string {
  return route ? `${scope}\n${route.name}` : scope;
}

/**
 * A scope's circuits. The one for all its attempts sees an outage quickly. A route gets one of its own while it has
 * failures, which opens if it keeps failing among others that do not.
 */
export class ScopeBreaker implements ScopeState {
  readonly whole: Circuit;
  readonly #routes = new Map<Route, Circuit>();
  readonly #scope: string;
  readonly #settings: BreakerSettings;
  readonly #clock: Clock;
  readonly #link: StoreLink | undefined;
  #admitted = 0;
  #lastUpAt = -Infinity;
  /** What the fleet has been told, and when this process's own failures first opened the breaker. */
  #told: { readonly names: Set<string>; readonly since: number } | undefined;

  constructor(scope: string, settings: BreakerSettings, clock: Clock, link?: StoreLink) {
    this.#scope = scope;
    this.#settings = settings;
    this.#clock = clock;
    this.#link = link;
    this.whole = new Circuit('the circuit breaker', settings, clock, (phase, emit, own) => {
      if (own) this.#tellFleet(phase);
      emit?.({ type: 'circuit', scope, ...describePhase(phase) });
    });
  }

  get busy(): boolean {
    return this.#admitted > 0 || this.queued > 0;
  }

  get restricting(): boolean {
    return !this.whole.isClosed || this.openRoutes().length > 0;
  }

  get queued(): number {
    return [...this.#routes.values()].reduce((sum, { queue }) => sum + queue.size, this.whole.queue.size);
  }

  /** When the server last answered this process well. */
  get lastUpAt(): number {
    return this.#lastUpAt;
  }

  openRoutes(): Array<[name: string, state: BreakerState]> {
    return [...this.#routes].flatMap(([{ name }, circuit]) => (circuit.isClosed ? [] : [[name, circuit.state]]));
  }

  /** The circuit that would refuse this call now, if any. */
  barrierTo(call: Call): Circuit | undefined {
    const own = this.#circuitOf(call.route);
    return own?.refuses(call) ? own : this.whole.refuses(call) ? this.whole : undefined;
  }

  admit(call: Call): Learner {
    this.#admitted++;
    const { route } = call;
    const entry = this.whole.admit(call);
    const routeEntry = this.#circuitOf(route)?.admit(call);
    return {
      learn: (finding) => {
        this.#admitted--;
        if (finding?.health === 'up') this.#lastUpAt = finding.now;
        this.whole.settle(entry, finding, finding?.scope);
        const own = this.#circuitOf(route) ?? (finding?.health === 'down' ? this.#addCircuit(route) : undefined);
        if (!own) return;
        // While the scope's breaker is open it speaks for the route.
        own.settle(routeEntry ?? own.firstPhase, finding, finding?.route, this.whole.isClosed);
        if (own.isBlank) this.#routes.delete(route);
      },
    };
  }

  #circuitOf(route: Route): Circuit | undefined {
    return this.#routes.size === 0 ? undefined : this.#routes.get(route);
  }

  #addCircuit(route: Route): Circuit | undefined {
    if (this.#settings.thresholdsAreSet) return undefined;
    for (const [oldest, { isClosed }] of this.#routes) {
      if (this.#routes.size < mostRouteCircuits) break;
      if (isClosed) this.#routes.delete(oldest);
    }
    const circuit = new Circuit(`the circuit breaker of ${route.name}`, this.#settings, this.#clock, (phase, emit) =>
      emit?.({ type: 'circuit', scope: this.#scope, route: route.path, method: route.method, ...describePhase(phase) }),
    );
    this.#routes.set(route, circuit);
    return circuit;
  }

  #tellFleet(phase: Phase): void {
    if (!this.#link || phase.state === 'half-open') return;
    if (phase.state === 'closed') {
      for (const name of this.#told?.names ?? []) this.#link.publish(name, { kind: 'open', lasts: 0, age: 0 });
      return void (this.#told = undefined);
    }
    const now = this.#clock.now();
    const { names, since } = (this.#told ??= { names: new Set(), since: now });
    const name = outageName(this.#scope, this.whole.outage?.soleRoute);
    names.add(name);
    // The notice outlasts `openFor`, to cover the probe that follows.
    this.#link.publish(name, { kind: 'open', lasts: phase.openFor + this.#settings.openFor, age: now - since });
  }
}

function describePhase(phase: Phase): { state: BreakerState; openFor?: number } {
  return phase.state === 'open' ? { state: 'open', openFor: phase.openFor } : { state: phase.state };
}
