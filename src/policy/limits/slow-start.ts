import type { Attempt } from '../call/attempt.js';
import type { Permit } from '../call/progress.js';
import type { WaitReason } from '../events.js';
import type { Clock } from '../time/clock.js';
import { recently } from '../tuning.js';
import { Concurrency } from './concurrency.js';
import type { Passage } from './limit.js';

/**
 * Lets a crowd out gradually, as TCP's slow start does (RFC 5681): a few at first, and one more in flight for each good
 * answer. If answers are slow, twice as many each second.
 */
export class SlowStart extends Concurrency {
  readonly #first: number;
  #letOutAt = -Infinity;

  constructor(reason: WaitReason, clock: Clock, first: number) {
    super(reason, clock, first);
    this.#first = first;
  }

  override pass(attempt: Attempt): Passage {
    if (this.taken + this.queue.size === 0) this.restart();
    return super.pass(attempt);
  }

  protected restart(): void {
    this.slots = this.#first;
  }

  answered(): void {
    this.slots++;
  }

  protected override delay(): number {
    return super.delay() === 0 ? 0 : this.#letOutAt + recently - this.clock.now();
  }

  protected override take(): Permit {
    if (this.taken >= this.slots) this.slots += this.taken + 1;
    this.#letOutAt = this.clock.now();
    return super.take();
  }
}
