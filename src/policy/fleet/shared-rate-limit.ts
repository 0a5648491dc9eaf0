import type { Attempt, Stage } from '../call/attempt.js';
import type { Stopped } from '../call/outcome.js';
import { Queue, tooLate } from '../limits/queue.js';
import { Permit } from '../limits/rate-limit.js';
import { longestQueue } from '../options/defaults.js';
import type { Scopes, ScopeState } from '../scopes/scopes.js';
import { Countdown, type Clock } from '../time/clock.js';
import type { Rate, StoreLink } from './store.js';

/** Processes that wait for the same permit ask at slightly different times, so that none always wins. */
const askingJitter = 10;

/** A scope's line for the fleet's permits. It asks the store on behalf of all who wait, one question at a time. */
export class SharedPermits implements ScopeState {
  readonly queue = new Queue('rateLimit', longestQueue, () => this.#alarm?.stop());
  readonly restricting = false;
  readonly #scope: string;
  readonly #rate: Rate;
  readonly #link: StoreLink;
  readonly #clock: Clock;
  /** The tickets of attempts that have been let through and have not yet woken. */
  readonly #granted: string[] = [];
  #asking = false;
  #freeAt = 0;
  #alarm: Countdown | undefined;

  constructor(scope: string, rate: Rate, link: StoreLink, clock: Clock) {
    this.#scope = scope;
    this.#rate = rate;
    this.#link = link;
    this.#clock = clock;
  }

  get busy(): boolean {
    return this.#asking || this.queue.size > 0;
  }

  /** Resolves to a refusal, or to the function that settles the permit. */
  async take(attempt: Attempt): Promise<Stopped | ((spent: boolean) => void)> {
    const wait = this.#freeAt - this.#clock.now();
    if (wait > 0 && wait >= attempt.call.remaining()) return tooLate('RATE_LIMITED', wait);
    // A hedge's copy is never held for a permit, but it can spare the time to ask for one.
    const waiting = this.queue.join(attempt.hedge && wait <= 0 && !this.busy ? { ...attempt, hedge: false } : attempt);
    if (this.queue.size === 1 && !this.#asking) void this.#serve();
    const refusal = await waiting;
    if (refusal) return refusal;
    const ticket = this.#granted.pop();
    return (spent) => ticket !== undefined && this.#link.settlePermit(this.#scope, this.#rate, ticket, spent);
  }

  async #serve(): Promise<void> {
    this.#asking = true;
    this.#alarm?.stop();
    while (this.queue.size > 0 && this.#freeAt <= this.#clock.now()) {
      // Asking for a tenth at a time lets the other processes in between.
      const count = Math.min(this.queue.size, Math.ceil(this.#rate.limit / 10), 500);
      const answer = await this.#link.takePermits(this.#scope, this.#rate, count);
      // With no store, the local limit that these attempts have already passed is the limit.
      if (!answer) while (this.queue.release());
      for (const ticket of answer?.tickets ?? []) {
        if (this.queue.release()) this.#granted.push(ticket);
        else this.#link.settlePermit(this.#scope, this.#rate, ticket, false);
      }
      if (answer && answer.tickets.length < count) this.#waitFor(answer.wait);
    }
    this.#asking = false;
    if (this.queue.size > 0)
      this.#alarm = new Countdown(this.#clock, this.#freeAt - this.#clock.now(), () => void this.#serve());
  }

  #waitFor(wait: number): void {
    const freeAt = this.#clock.now() + wait;
    this.#freeAt = freeAt + this.#clock.random() * askingJitter;
    if (wait > askingJitter)
      this.queue.dismiss(({ call }) => (call.deadline.endsAt <= freeAt ? tooLate('RATE_LIMITED', wait) : undefined));
  }
}

/** Holds the rate limit across processes. It comes after the local limit, which keeps its line short. */
export function sharedRateLimit(scopes: Scopes<SharedPermits>): Stage {
  return (next) => async (attempt) => {
    const taken = await scopes.get(attempt.call.scope).take(attempt);
    if (typeof taken !== 'function') return taken;
    const permit = (attempt.progress.sharedPermit = new Permit(taken));
    return permit.cover(attempt, next);
  };
}
