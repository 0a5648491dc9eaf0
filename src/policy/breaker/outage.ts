import type { Call } from '../call/call.js';
import { patienceOf } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { Finding } from '../scopes/traffic.js';

/** So many more routes may try their luck. If they fail too, it is all of them. */
const mostTrials = 10;

/** What the failures since the last success have in common. An open breaker holds back only calls that are like them. */
export class Outage {
  readonly #byRoute: boolean;
  readonly #failed = new Set<Route>();
  readonly #tried = new Set<Route>();
  /** The start of the path that all failed routes share. */
  #prefix: string | undefined;
  /** No route is to blame: the server was not reached, or other processes say that it is down. */
  #total = false;
  /** The longest that an attempt was given before it timed out; infinite if any failed otherwise. */
  #patience = 0;
  /** When the first of the failed attempts began; infinite if other processes have reported it. */
  #since: number | undefined;

  constructor(byRoute: boolean) {
    this.#byRoute = byRoute;
  }

  /** The one route that has failed, if the outage is no wider. */
  get soleRoute(): Route | undefined {
    return this.#byRoute && !this.#total && this.#failed.size === 1 ? this.#failed.values().next().value : undefined;
  }

  /** A success that began in the midst of the failures shows that they were not everything, but only quicker. */
  isDisprovedBy({ startedAt }: Finding): boolean {
    return this.#byRoute && startedAt > (this.#since ?? Infinity);
  }

  note({ call, trouble, startedAt }: Finding): void {
    this.#since ??= startedAt;
    this.#include(trouble === 'unreachable' ? undefined : call.route);
    this.#patience = Math.max(this.#patience, trouble === 'unanswered' ? patienceOf(call.policy) : Infinity);
  }

  /** Other processes report failures of `route`, or of all. */
  noteReport(route: Route | undefined): void {
    this.#include(route);
    this.#patience = this.#since = Infinity;
  }

  spares({ route, policy }: Call): boolean {
    if (patienceOf(policy) > this.#patience) return true;
    if (!this.#byRoute || this.#total || this.#failed.has(route)) return false;
    return this.#tried.size < mostTrials || this.#tried.has(route) || !route.path.startsWith(this.#prefix ?? '');
  }

  /** A call that it spares goes out. */
  try({ route }: Call): void {
    if (this.#tried.size < mostTrials) this.#tried.add(route);
  }

  #include(route: Route | undefined): void {
    if (!route) return void (this.#total = true);
    this.#failed.add(route);
    let prefix = this.#prefix ?? route.path;
    while (!route.path.startsWith(prefix)) prefix = prefix.slice(0, prefix.lastIndexOf('/', prefix.length - 2) + 1);
    this.#prefix = prefix;
  }
}
