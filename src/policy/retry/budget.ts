import type { Call } from '../call/call.js';
import type { BudgetSettings } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { ScopeState } from '../scopes/scopes.js';

/** A success longer ago than this does not show that the scope's trouble is partial. */
const recently = 10_000;

/** A scope's tokens for retries and hedges. Only successes refill it, so an outage soon ends retrying. */
export class Budget implements ScopeState {
  readonly busy = false;
  readonly #settings: BudgetSettings;
  /** The tokens that each route has lost on retries that failed, and not yet earned again. */
  readonly #debts = new Map<Route, number>();
  #tokens: number;
  #earnedAt = -Infinity;

  constructor(settings: BudgetSettings) {
    this.#settings = settings;
    this.#tokens = settings.capacity;
  }

  get tokens(): number {
    return this.#tokens;
  }

  get restricting(): boolean {
    return this.#tokens < 1;
  }

  /** While other calls succeed, one route may lose only half of the default reserve: the rest is theirs. */
  take({ route, clock }: Call): boolean {
    const overdrawn = (this.#debts.get(route) ?? 0) >= this.#settings.capacity / 2;
    if (this.#tokens < 1 || (overdrawn && !this.#settings.isSet && clock.now() - this.#earnedAt < recently))
      return false;
    this.#add(-1);
    return true;
  }

  giveBack(): void {
    this.#add(1);
  }

  /** The retry that took a token has failed. */
  lose({ route }: Call): void {
    this.#debts.set(route, Math.min((this.#debts.get(route) ?? 0) + 1, this.#settings.capacity));
  }

  earn({ route, clock }: Call): void {
    const { ratio } = this.#settings;
    this.#add(ratio);
    if (this.#debts.size === 0) return;
    this.#earnedAt = clock.now();
    const debt = (this.#debts.get(route) ?? 0) - ratio;
    if (debt > 0) this.#debts.set(route, debt);
    else this.#debts.delete(route);
  }

  #add(tokens: number): void {
    // Rounded, so that ten successes at 0.1 make a whole token.
    this.#tokens = Math.min(Math.round((this.#tokens + tokens) * 1e9) / 1e9, this.#settings.capacity);
  }
}
