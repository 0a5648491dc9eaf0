import type { Call } from '../call/call.js';
import type { Stopped } from '../outcome/outcome.js';
import type { Permit } from '../call/progress.js';
import type { RateLimitSettings } from '../options/defaults.js';
import type { Clock } from '../time/clock.js';
import type { GroupState } from '../traffic/groups.js';
import { Limit, pastDeadline } from './limit.js';

/**
 * A scope's `limit` permits. Each comes back `per` after its request left, not after it was granted: attempts
 * held up further in, by a slot, a token or a handshake, could otherwise reach the server in a bunch.
 */
export class RateLimit extends Limit implements GroupState {
  readonly #settings: RateLimitSettings;
  /** When each spent permit comes back, in order, from `#oldest` on. */
  #returns: number[] = [];
  #oldest = 0;
  /** Granted, and not yet spent. */
  #held = 0;

  constructor(settings: RateLimitSettings, clock: Clock) {
    super('rateLimit', clock);
    this.#settings = settings;
  }

  get busy(): boolean {
    return this.#held > 0 || this.queue.size > 0;
  }

  get restricting(): boolean {
    return (this.#returns.at(-1) ?? 0) > this.clock.now();
  }

  protected delay(now: number): number {
    while ((this.#returns[this.#oldest] ?? Infinity) <= now) this.#oldest++;
    if (this.#oldest * 2 > this.#returns.length) [this.#returns, this.#oldest] = [this.#returns.slice(this.#oldest), 0];
    const inUse = this.#held + this.#returns.length - this.#oldest;
    return inUse < this.#settings.limit ? 0 : (this.#returns[this.#oldest] ?? Infinity) - now;
  }

  protected take(): Permit {
    this.#held++;
    return this.#permit;
  }

  /** By the wait that it would have if all before it left the moment they may. */
  protected override tooLate(call: Call, now: number): Stopped | undefined {
    const { limit, per } = this.#settings;
    const ahead = this.queue.ahead(call);
    const wait = (this.#returns[this.#oldest + (ahead % limit)] ?? now + per) - now + Math.floor(ahead / limit) * per;
    return wait >= call.remaining() ? pastDeadline('RATE_LIMITED', wait) : undefined;
  }

  readonly #permit: Permit = {
    until: 'sent',
    release: (used) => {
      this.#held--;
      if (used) this.#returns.push(this.clock.now() + this.#settings.per);
      this.serve();
    },
  };
}
