const firstRate = 20;
const leastRate = 1;
/** What a refusal leaves of the rate, at most; and what a success adds. Together they aim at one refusal in thirty. */
const cut = 0.88;
const growth = 0.004;
/** After this many successes in a row, or this long with no refusal, the rate grows quickly again. */
const [longStreak, longCalm] = [150, 2500];
const longestGap = 2000;
/** While many calls wait, a try is little beside what is at stake, and the gaps stay short. */
const [shortGap, manyWaiting] = [250, 100];
/** Timers are coarser than the gaps of a fast rate, so attempts may catch up by this much. */
const slack = 10;

/**
 * How fast attempts may go to a server that answers too many with a bare 429. It knows no timers and no queue.
 *
 * A refusal cuts the rate to what got through since the last one. Refusals in a row mean that the quota is spent for
 * now, so they leave the rate alone and double the gap to the next try.
 */
export class Pace {
  #rate = firstRate;
  #nextAt: number;
  #cuts = 0;
  #sent = 0;
  #lastRefused = 0;
  /** Attempts before this one were under way at the last refusal, so theirs are no news. */
  #firstFresh = 1;
  #run = 1;
  #streak = 0;
  #refusedAt: number;
  #refusalTime = 0;
  #cutAt: number | undefined;

  constructor(now: number) {
    this.#refusedAt = now;
    this.#nextAt = now + 1000 / firstRate;
  }

  /** Attempts a second. */
  get rate(): number {
    return this.#rate;
  }

  /** When the next attempt may go. */
  get nextAt(): number {
    return this.#nextAt;
  }

  /** Successes since the last refusal. */
  get streak(): number {
    return this.#streak;
  }

  /** How often the rate has been cut. */
  get cuts(): number {
    return this.#cuts;
  }

  /** Goes on at a rate that was found some other way. */
  restart(rate: number, now: number): void {
    this.#rate = rate;
    this.#nextAt = this.#cutAt = this.#refusedAt = now;
    this.#lastRefused = this.#firstFresh = this.#sent;
    this.#run = 1;
  }

  /** Returns the attempt's number. */
  send(now: number): number {
    const gap = 1000 / this.#rate;
    // A try after a refusal goes alone, for as long as a refusal takes.
    const isTry = ++this.#sent === this.#firstFresh;
    this.#nextAt = isTry ? now + Math.max(gap, 1.5 * this.#refusalTime) : Math.max(this.#nextAt, now - slack) + gap;
    return this.#sent;
  }

  /** `held` says that calls are waiting, so that a higher rate would be used. */
  accepted(now: number, held: boolean): void {
    const quickly = ++this.#streak > longStreak || this.#cutAt === undefined || now - this.#refusedAt > longCalm;
    if (held) this.#rate += Math.min(this.#rate * (quickly ? 0.15 : growth), 3);
  }

  refused(number: number, startedAt: number, now: number, waiting: number): void {
    const previous = this.#lastRefused;
    this.#lastRefused = Math.max(previous, number);
    this.#refusedAt = now;
    this.#refusalTime = Math.min(now - startedAt, longestGap);
    this.#streak = 0;
    if (number < this.#firstFresh) return;
    this.#firstFresh = this.#sent + 1;
    if (number > previous + 1) this.#cut(number - previous - 1, now);
    else this.#run++;
    const most = waiting >= manyWaiting ? shortGap : longestGap;
    const gap = Math.min(Math.min(Math.max(1000 / this.#rate, 20), 100) * 2 ** (this.#run - 1), most);
    this.#nextAt = Math.max(this.#nextAt, now + (this.#run === 1 ? 0 : gap));
  }

  #cut(accepted: number, now: number): void {
    const gotThrough = this.#cutAt === undefined ? this.#rate * 0.6 : (accepted * 1000) / (now - this.#cutAt);
    this.#rate = Math.max(Math.min(gotThrough * 0.97, this.#rate * cut), this.#rate / 2, leastRate);
    this.#cutAt = now;
    this.#run = 1;
    this.#cuts++;
  }
}
