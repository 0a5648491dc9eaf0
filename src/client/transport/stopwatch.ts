import type { Clock } from '../../policy/time/clock.js';
import type { Timings } from '../../policy/vocabulary.js';

/** Times the phases of one request. It adds to the attempt's timings, which all hops of a redirect share. */
export class Stopwatch {
  readonly #clock: Clock;
  readonly #timings: Timings;
  #last: number;

  constructor(clock: Clock, timings: Timings) {
    this.#clock = clock;
    this.#timings = timings;
    this.#last = Math.round(clock.now());
  }

  /** `phase` has ended. It began when the one before it did. */
  lap(phase: keyof Timings): void {
    const now = Math.round(this.#clock.now());
    this.#timings[phase] = (this.#timings[phase] ?? 0) + now - this.#last;
    this.#last = now;
  }
}
