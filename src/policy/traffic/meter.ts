import { recently } from '../tuning.js';

/** How often something has happened lately, in times a second. */
export class Meter {
  #rate = 0;
  #at = 0;

  rate(now: number): number {
    return this.#rate * Math.exp((this.#at - now) / recently);
  }

  mark(now: number): void {
    this.#rate = this.rate(now) + 1;
    this.#at = now;
  }
}
