import type { Call } from '../call/call.js';
import type { Failed } from '../outcome/outcome.js';
import { timeToAnswer } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { Evidence } from '../traffic/evidence.js';
import { blame } from '../tuning.js';

/** What the failures since the last success have in common. An open breaker holds back only calls that are like them. */
export class Outage {
  /** When the first of the failed attempts began; infinite if other processes have reported it. */
  since: number | undefined;
  lastFailure: Failed | undefined;
  readonly #routes = new Set<Route>();
  readonly #credentials = new Set<string>();
  /** The start of the path that all failed routes share. */
  #prefix: string | undefined;
  /** No route is to blame: the server was not reached, or other processes say that it is down. */
  #allRoutes = false;
  /** The longest that an attempt was given before it timed out; infinite if any failed otherwise. */
  #timeGiven = 0;

  /** The one route that has failed, if the outage is no wider. */
  get soleRoute(): Route | undefined {
    return !this.#allRoutes && this.#routes.size === 1 ? this.#routes.values().next().value : undefined;
  }

  get isReported(): boolean {
    return this.since === Infinity;
  }

  note({ call, outcome, trouble, startedAt }: Evidence): void {
    this.since ??= startedAt;
    this.lastFailure = outcome as Failed;
    this.#include(trouble === 'unreachable' ? undefined : call.route, call.credential);
    this.#timeGiven = Math.max(this.#timeGiven, trouble === 'timeout' ? timeToAnswer(call.policy) : Infinity);
  }

  /** Other processes report failures of `route`, or of all. */
  noteReport(route: Route | undefined, credential: string): void {
    this.#include(route, credential);
    this.#timeGiven = this.since = Infinity;
  }

  givesMoreTime({ policy }: Call): boolean {
    return timeToAnswer(policy) > this.#timeGiven;
  }

  coversCredential(credential: string): boolean {
    return this.#credentials.has(credential) || this.#credentials.size >= blame.widensBreaker;
  }

  coversRoute(route: Route): boolean {
    if (this.#allRoutes || this.#routes.has(route)) return true;
    return this.#routes.size >= blame.widensBreaker && route.path.startsWith(this.#prefix ?? '');
  }

  #include(route: Route | undefined, credential: string): void {
    if (!this.coversCredential(credential)) this.#credentials.add(credential);
    if (!route) return void (this.#allRoutes = true);
    this.#routes.add(route);
    let prefix = this.#prefix ?? route.path;
    while (!route.path.startsWith(prefix)) prefix = prefix.slice(0, prefix.lastIndexOf('/', prefix.length - 2) + 1);
    this.#prefix = prefix;
  }
}
