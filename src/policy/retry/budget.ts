import type { BudgetSettings } from '../options/defaults.js';
import type { GroupState } from '../traffic/groups.js';

/** A scope's tokens for retries and hedges. Only successes refill it, so an outage soon ends retrying. */
export class Budget implements GroupState {
  readonly busy = false;
  readonly #settings: BudgetSettings;
  #tokens: number;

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

  /** With `leaveReserve` it takes none of the last tokens, which are then for the calls that seldom fail. */
  take(leaveReserve: boolean): boolean {
    if (this.#tokens < 1 + (leaveReserve ? this.#settings.reserve : 0)) return false;
    this.#add(-1);
    return true;
  }

  giveBack(): void {
    this.#add(1);
  }

  earn(): void {
    this.#add(this.#settings.ratio);
  }

  #add(tokens: number): void {
    // Rounded, so that ten successes at 0.1 make a whole token.
    this.#tokens = Math.min(Math.round((this.#tokens + tokens) * 1e9) / 1e9, this.#settings.capacity);
  }
}
