import { smoothing } from '../tuning.js';

/** How long a route takes to do what is asked: a running mean and deviation, as TCP keeps them (RFC 6298). */
export class ReplyTime {
  usual = 0;
  #deviation = 0;
  #last = 0;
  /** The shorter of the last two, so that one slow reply proves nothing. */
  #atLeast = 0;

  add(duration: number): void {
    this.usual ||= duration;
    this.#deviation += (Math.abs(duration - this.usual) - this.#deviation) * smoothing;
    this.usual += (duration - this.usual) * smoothing;
    this.#atLeast = Math.min(duration, this.#last);
    this.#last = duration;
  }

  /** The time that a call with this deadline should have left. An uneven route never claims more than half. */
  needed(total: number): number {
    const ample = this.usual * (1 + smoothing) + 4 * this.#deviation;
    return Math.max(Math.min(this.#atLeast, this.usual), Math.min(ample, total / 2));
  }
}
