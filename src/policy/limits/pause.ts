import type { Call } from '../call/call.js';
import type { Stopped } from '../outcome/outcome.js';
import type { Permit } from '../call/progress.js';
import { longestPause } from '../options/defaults.js';
import type { Clock } from '../time/clock.js';
import { recently } from '../tuning.js';
import { pastDeadline } from './limit.js';
import { SlowStart } from './slow-start.js';

/** A pause that grows by less than this is not worth a look at every waiting call's deadline, nor an event. */
const notableGrowth = 100;

/** Holds the calls of a scope or a credential for as long as a server has asked, and then lets them out gradually. */
export class Pause extends SlowStart {
  /** The end of the latest pause of other processes that it has taken over. */
  followedUntil = 0;
  readonly #max: number;
  #until = -Infinity;
  /** What the server asked for, which `max` does not cut. */
  #askedUntil = 0;
  #announcedUntil = -Infinity;
  /** The good answers since the last pause ended, and those between the two pauses before. */
  #answered = 0;
  #quota = 0;
  #countedFrom = -Infinity;

  constructor(max: number, clock: Clock) {
    super('pause', clock, 1);
    this.#max = max;
  }

  override get busy(): boolean {
    return this.queue.size > 0;
  }

  override get restricting(): boolean {
    return this.remaining() > 0;
  }

  /** It has ended, and so has the crowd that it held. */
  get isOver(): boolean {
    return !this.busy && this.clock.now() > this.#until + recently;
  }

  remaining(): number {
    return Math.max(0, this.#until - this.clock.now());
  }

  /** Holds calls for `asked`, up to `max`. Returns the wait if it is news: a new pause, or a longer one. */
  hold(asked: number): number | undefined {
    const now = this.clock.now();
    const wait = Math.min(asked, this.#max);
    this.#askedUntil = Math.max(this.#askedUntil, now + asked);
    if (wait <= 0 || now + wait <= this.#until) return undefined;
    const isNews = this.#until <= now || now + wait - this.#announcedUntil >= notableGrowth;
    this.#until = now + wait;
    this.restart();
    if (isNews) {
      this.#announcedUntil = this.#until;
      this.queue.dismiss(({ call }) => this.tooLate(call, now));
    }
    this.serve();
    return isNews ? wait : undefined;
  }

  protected override take(): Permit {
    if (this.#countedFrom < this.#until)
      [this.#quota, this.#answered, this.#countedFrom] = [this.#answered, 0, this.#until];
    return super.take();
  }

  lift(): void {
    this.#until = this.#askedUntil = -Infinity;
    this.slots = Infinity;
    this.serve();
  }

  override answered(): void {
    this.#answered++;
    if (this.restricting) return;
    super.answered();
    // Doubling would overshoot the quota by up to its own size, so it starts again at what got through last time.
    if (this.#answered <= this.#quota) this.slots = Math.max(1, Math.min(this.slots, this.#quota - this.#answered));
  }

  protected override delay(): number {
    return this.remaining() || super.delay();
  }

  protected override tooLate(call: Call, now: number): Stopped | undefined {
    const wait = this.#until - now;
    if (wait <= 0 || (this.#until < call.deadline.endsAt && wait <= longestPause(call.policy))) return undefined;
    return pastDeadline('PAUSED', wait, Math.max(wait, this.#askedUntil - now));
  }
}
