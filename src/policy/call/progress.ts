import type { Party } from '../time/clock.js';
import type { Call } from './call.js';
import type { Outcome } from './outcome.js';

/**
 * What stages learn of an attempt besides its outcome, or before that comes back to them. Each field is set by the
 * one stage that is named beside it, on the attempt's way in. Each method is a moment, and lists all who learn of it.
 */
export class Progress implements Party {
  /** Hedge. */
  race: { started(): void } | undefined;
  /** Rate limit. */
  permit: { settle(spent: boolean): void } | undefined;
  /** Concurrency. */
  slot: { free(): void } | undefined;
  /** Shared rate limit. */
  sharedPermit: { settle(spent: boolean): void } | undefined;
  /** Pause guard. */
  pauses: { hold(call: Call, wait: number | undefined): void } | undefined;
  /** Breaker. */
  admission: { settle(health: 'up'): void } | undefined;
  readonly #call: Call;
  #asked = false;
  #queued = false;
  #streamed = false;

  constructor(call: Call) {
    this.#call = call;
  }

  /** Its request is out. */
  get asked(): boolean {
    return this.#asked;
  }

  get hasQueued(): boolean {
    return this.#queued;
  }

  get hasStreamed(): boolean {
    return this.#streamed;
  }

  /** The attempt has to wait for its turn. Told by the queue. */
  queued(): void {
    this.#queued = true;
  }

  /** It has passed every queue. Told by the record stage. */
  started(): void {
    this.race?.started();
  }

  /** Its request starts to leave. Told by the exchange, as are the three below. */
  sent(): void {
    if (!this.#asked) this.#call.deadline.countRequests(1);
    this.#asked = true;
    this.sharedPermit?.settle(true);
    this.permit?.settle(true);
  }

  /** The headers of a failure name a wait. Its body can be slow, and no copy or other call must go out meanwhile. */
  toldToWait(wait: number, throttled: boolean): void {
    const call = this.#call;
    call.history.noteAskedWait(call.clock.now() + wait);
    if (throttled) this.pauses?.hold(call, wait);
  }

  /** A streamed reply has begun well. It can last for hours, and must not be the breaker's one probe for that long. */
  streaming(quotaWait: number | undefined): void {
    this.#streamed = true;
    this.admission?.settle('up');
    this.pauses?.hold(this.#call, quotaWait);
  }

  /** Nobody reads that reply, and perhaps nobody ever will. */
  unread(): void {
    this.slot?.free();
  }

  /** It has its outcome. Told by the record stage. */
  ended(outcome: Outcome, now: number): void {
    const call = this.#call;
    if (this.#asked) call.deadline.countRequests(-1);
    if (outcome.kind !== 'succeeded' && outcome.retryAfter) call.history.noteAskedWait(now + outcome.retryAfter);
  }
}
