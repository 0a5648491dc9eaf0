import type { Permit } from '../call/progress.js';
import type { WaitReason } from '../events.js';
import type { Clock } from '../time/clock.js';
import type { GroupState } from '../traffic/groups.js';
import { Limit } from './limit.js';

/** A limit on attempts in flight. The one that a user sets is held by an open stream too; the others are not. */
export class Concurrency extends Limit implements GroupState {
  protected slots: number;
  protected taken = 0;
  readonly #slot: Permit;

  constructor(reason: WaitReason, clock: Clock, slots: number, capacity?: number) {
    super(reason, clock, capacity);
    this.slots = slots;
    const release = (): void => {
      this.taken--;
      this.serve();
    };
    this.#slot = { until: reason === 'concurrency' ? 'ended' : 'answered', release };
  }

  get busy(): boolean {
    return this.taken > 0;
  }

  get restricting(): boolean {
    return false;
  }

  protected delay(): number {
    return this.taken + 1 <= this.slots ? 0 : Infinity;
  }

  protected take(): Permit {
    this.taken++;
    return this.#slot;
  }
}
