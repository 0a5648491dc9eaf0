import type { Attempt } from '../call/attempt.js';
import { pastDeadline, type Passage } from '../limits/limit.js';
import { Queue } from '../limits/queue.js';
import type { Clock } from '../time/clock.js';
import type { GroupState } from '../traffic/groups.js';
import type { Rate, StoreLink } from './store.js';

/** Processes that wait for the same permit ask at slightly different times, so that none always wins. */
const askingJitter = 10;

/** Holds a scope's rate limit across processes. It asks the store on behalf of all who wait, one question at a time. */
export class SharedRateLimit implements GroupState {
  readonly queue: Queue;
  readonly restricting = false;
  readonly #scope: string;
  readonly #rate: Rate;
  readonly #link: StoreLink;
  readonly #clock: Clock;
  #asking = false;
  #freeAt = 0;

  constructor(scope: string, rate: Rate, link: StoreLink, clock: Clock) {
    this.queue = new Queue('rateLimit', clock);
    this.#scope = scope;
    this.#rate = rate;
    this.#link = link;
    this.#clock = clock;
  }

  get busy(): boolean {
    return this.#asking || this.queue.size > 0;
  }

  pass(attempt: Attempt): Passage {
    const wait = this.#freeAt - this.#clock.now();
    if (wait > 0 && wait >= attempt.call.remaining()) return pastDeadline('RATE_LIMITED', wait);
    // A hedge's copy is never held for a permit, but it can spare the time to ask for one.
    const waiting = this.queue.join(attempt.hedge && wait <= 0 && !this.busy ? { ...attempt, hedge: false } : attempt);
    if (this.queue.size === 1 && !this.#asking) void this.#serve();
    return waiting;
  }

  async #serve(): Promise<void> {
    if (this.#asking) return;
    this.#asking = true;
    while (this.queue.size > 0 && this.#freeAt <= this.#clock.now()) {
      // Asking for a tenth at a time lets the other processes in between.
      const count = Math.min(this.queue.size, Math.ceil(this.#rate.limit / 10), 500);
      const answer = await this.#link.takePermits(this.#scope, this.#rate, count);
      // With no store, the local limit that these attempts have already passed is the limit.
      if (!answer) while (this.queue.release());
      for (const ticket of answer?.tickets ?? []) {
        const release = (used: boolean): void => this.#link.settlePermit(this.#scope, this.#rate, ticket, used);
        const attempt = this.queue.release();
        if (attempt) attempt.progress.hold({ until: 'sent', release });
        else release(false);
      }
      if (answer && answer.tickets.length < count) this.#waitFor(answer.wait);
    }
    this.#asking = false;
    this.queue.wakeAfter(this.#freeAt - this.#clock.now(), () => void this.#serve());
  }

  #waitFor(wait: number): void {
    const freeAt = this.#clock.now() + wait;
    this.#freeAt = freeAt + this.#clock.random() * askingJitter;
    if (wait > askingJitter)
      this.queue.dismiss(({ call }) =>
        call.deadline.endsAt <= freeAt ? pastDeadline('RATE_LIMITED', wait) : undefined,
      );
  }
}
