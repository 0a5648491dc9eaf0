import type { Attempt, Stage, Step } from '../call/attempt.js';
import type { Outcome, Stopped } from '../call/outcome.js';
import { longestQueue, type RateLimitSettings } from '../options/defaults.js';
import type { Scopes, ScopeState } from '../scopes/scopes.js';
import { Countdown, type Clock } from '../time/clock.js';
import { Queue, tooLate } from './queue.js';

/**
 * A scope's `limit` permits. Each comes back `per` after its request left, not after it was granted: attempts
 * held up further in, by a slot, a token or a handshake, could otherwise reach the server in a bunch.
 */
export class Permits implements ScopeState {
  readonly queue = new Queue('rateLimit', longestQueue, () => this.#alarm?.stop());
  readonly #settings: RateLimitSettings;
  readonly #clock: Clock;
  /** When each spent permit comes back, in order, from `#oldest` on. */
  #returns: number[] = [];
  #oldest = 0;
  /** Granted, and not yet spent. */
  #held = 0;
  #alarm: Countdown | undefined;

  constructor(settings: RateLimitSettings, clock: Clock) {
    this.#settings = settings;
    this.#clock = clock;
  }

  get busy(): boolean {
    return this.#held > 0 || this.queue.size > 0;
  }

  get restricting(): boolean {
    return (this.#returns.at(-1) ?? 0) > this.#clock.now();
  }

  /** Takes a permit, at once or after a wait that can end in a refusal. */
  take(attempt: Attempt): Promise<Stopped | undefined> | Stopped | undefined {
    if (this.#serve() > 0) {
      this.#held++;
      return undefined;
    }
    const wait = this.#shortestWait();
    if (wait >= attempt.call.remaining()) return tooLate('RATE_LIMITED', wait);
    const waiting = this.queue.join(attempt);
    if (this.queue.size === 1) this.#serve();
    return waiting;
  }

  /** Ends a grant: the permit is spent if its attempt was made, and otherwise free at once. */
  settle(spent: boolean): void {
    this.#held--;
    if (spent) this.#returns.push(this.#clock.now() + this.#settings.per);
    this.#serve();
  }

  /** Hands free permits to the queue, and returns how many are left. */
  #serve(): number {
    const now = this.#clock.now();
    while ((this.#returns[this.#oldest] ?? Infinity) <= now) this.#oldest++;
    if (this.#oldest * 2 > this.#returns.length) {
      this.#returns = this.#returns.slice(this.#oldest);
      this.#oldest = 0;
    }
    let free = this.#settings.limit - this.#held - (this.#returns.length - this.#oldest);
    for (; free > 0 && this.queue.release(); free--) this.#held++;

    const nextReturn = this.#returns[this.#oldest];
    this.#alarm?.stop();
    if (this.queue.size > 0 && nextReturn !== undefined) {
      this.#alarm = new Countdown(this.#clock, nextReturn - now, () => this.#serve());
    }
    return free;
  }

  /** The wait of an attempt that joins the queue now, if all before it leave the moment they may. */
  #shortestWait(): number {
    const { limit, per } = this.#settings;
    const now = this.#clock.now();
    const place = this.queue.size;
    const firstReturn = this.#returns[this.#oldest + (place % limit)] ?? now + per;
    return firstReturn - now + Math.floor(place / limit) * per;
  }
}

export function rateLimit(scopes: Scopes<Permits>): Stage {
  return (next) => async (attempt) => {
    const permits = scopes.get(attempt.call.scope);
    const waiting = permits.take(attempt);
    const refusal = waiting && (await waiting);
    if (refusal) return refusal;
    const permit = (attempt.progress.permit = new Permit((spent) => permits.settle(spent)));
    return permit.cover(attempt, next);
  };
}

/** One attempt's permit. It is settled once: as its request leaves, or else as the attempt ends. */
export class Permit {
  #onSettle: ((spent: boolean) => void) | undefined;

  constructor(onSettle: (spent: boolean) => void) {
    this.#onSettle = onSettle;
  }

  settle(spent: boolean): void {
    const onSettle = this.#onSettle;
    this.#onSettle = undefined;
    onSettle?.(spent);
  }

  async cover<Input extends Attempt>(attempt: Input, next: Step<Input>): Promise<Outcome> {
    try {
      const outcome = await next(attempt);
      this.settle(outcome.kind !== 'stopped');
      return outcome;
    } finally {
      this.settle(false);
    }
  }
}
