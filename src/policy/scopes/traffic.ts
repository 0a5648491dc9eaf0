import type { Call } from '../call/call.js';
import type { Failed, Outcome } from '../call/outcome.js';
import { healthOf } from '../call/verdict.js';
import { ReplyTime } from '../limits/reply-time.js';
import { patienceOf } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { ScopeState } from './scopes.js';

const mostRoutes = 200;
/** A caller who sets a shorter limit than the client's says nothing of the server, unless even that is ample. */
const ample = { least: 2000, timesUsual: 5 };

/** What one attempt showed of its server. Everything that learns reads this. */
export interface Finding {
  readonly call: Call;
  readonly startedAt: number;
  readonly now: number;
  /** `undefined` if it showed nothing: it was throttled, aborted, or given too little time. */
  readonly health: 'up' | 'down' | undefined;
  /** What kind of trouble it met, if one that something learns from. */
  readonly trouble: 'unreachable' | 'unanswered' | 'bare-429' | undefined;
  /** The scope's attempts that awaited a reply when it began, itself included. */
  readonly load: number;
  /** Those of its scope and of its route, after it ended. */
  readonly scope: Tally;
  readonly route: RouteTally;
}

/** Attempts in the order in which they began. */
export class Tally {
  #begun = 0;
  #ended = 0;
  #latestEnded = 0;

  get awaiting(): number {
    return this.#begun - this.#ended;
  }

  /** How many still await a reply though a later one has ended. Failures are often quick, and these may yet succeed. */
  get overtaken(): number {
    return Math.max(0, this.#latestEnded - this.#ended);
  }

  begin(): number {
    return ++this.#begun;
  }

  end(number: number): void {
    this.#ended++;
    if (number > this.#latestEnded) this.#latestEnded = number;
  }
}

export class RouteTally extends Tally {
  readonly replyTime = new ReplyTime();
}

/** A scope's attempts that are under way, and how long its routes take. */
export class Traffic implements ScopeState {
  readonly restricting = false;
  readonly all = new Tally();
  readonly #routes = new Map<Route, RouteTally>();
  #inFlight = 0;

  /** An open stream counts, though it awaits no reply. */
  get inFlight(): number {
    return this.#inFlight;
  }

  get busy(): boolean {
    return this.#inFlight > 0;
  }

  of(route: Route): RouteTally {
    let tally = this.#routes.get(route);
    if (tally) return tally;
    if (this.#routes.size >= mostRoutes) this.#routes.delete(this.#routes.keys().next().value as Route);
    this.#routes.set(route, (tally = new RouteTally()));
    return tally;
  }

  count(change: 1 | -1): void {
    this.#inFlight += change;
  }
}

/** One attempt, from its start until it is known how the server took it. */
export class Flight {
  readonly #call: Call;
  readonly #startedAt: number;
  readonly #scope: Tally;
  readonly #route: RouteTally;
  readonly #inScope: number;
  readonly #onRoute: number;
  readonly #load: number;

  constructor(call: Call, scope: Tally, route: RouteTally, now: number) {
    this.#call = call;
    this.#startedAt = now;
    this.#scope = scope;
    this.#route = route;
    this.#inScope = scope.begin();
    this.#onRoute = route.begin();
    this.#load = scope.awaiting;
  }

  land(outcome: Outcome, now: number): Finding {
    const [call, startedAt, scope, route] = [this.#call, this.#startedAt, this.#scope, this.#route];
    scope.end(this.#inScope);
    route.end(this.#onRoute);
    const trouble = outcome.kind === 'failed' ? troubleOf(outcome) : undefined;
    const timedOut = outcome.kind === 'failed' && outcome.fault.kind === 'timeout';
    const health = timedOut && this.#hadTooLittleTime(now - startedAt) ? undefined : healthOf(outcome);
    route.replyTime.learn(outcome, startedAt, now);
    return { call, startedAt, now, health, trouble, load: this.#load, scope, route };
  }

  #hadTooLittleTime(duration: number): boolean {
    const { policy, impatient } = this.#call;
    // Queues and waits used up the rest.
    if (duration < patienceOf(policy) / 2) return true;
    return impatient && duration < Math.max(ample.least, ample.timesUsual * (this.#route.replyTime.usual ?? 0));
  }
}

function troubleOf({ verdict, fault, reply, retryAfter }: Failed): Finding['trouble'] {
  if (verdict === 'throttled') return retryAfter === undefined ? 'bare-429' : undefined;
  if (!reply && verdict === 'unavailable') return 'unreachable';
  return fault.kind === 'timeout' ? 'unanswered' : undefined;
}
