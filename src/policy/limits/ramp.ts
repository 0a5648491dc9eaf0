/**
 * How many calls may go out after a pause: one at first, and two more for each reply.
 *
 * Doubling overshoots a quota by up to its own size, and each refusal costs a call an attempt. So a ramp that follows
 * another stops at the number that got through last time, and goes on from there one call at a time again.
 */
export class Ramp {
  credits = 1;
  #letOut = 0;
  #answered = 0;
  #lastQuota: number;

  constructor(previous: Ramp | undefined) {
    this.#lastQuota = !previous ? 0 : previous.#letOut === 0 ? previous.#lastQuota : previous.#answered;
  }

  letOut(): void {
    this.credits--;
    this.#letOut++;
  }

  /** A call that was let out has ended: with the server's reply, or without reaching it. */
  ended(answered: boolean): void {
    if (answered) this.#answered++;
    else this.#letOut--;
    this.credits += answered ? 2 : 1;
    if (this.#answered < this.#lastQuota) this.credits = Math.min(this.credits, this.#lastQuota - this.#letOut);
    else if (this.#lastQuota > 0) [this.credits, this.#lastQuota] = [1, 0];
  }

  /** Replies are slow, so twice as many go out without waiting for them. */
  hurry(): void {
    this.#lastQuota = 0;
    this.credits += this.#letOut + 1;
  }
}
