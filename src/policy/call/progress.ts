import type { Call } from './call.js';

/**
 * What a stage must learn before the attempt's outcome comes back to it. Each field is set by the one stage that is
 * named beside it, on the attempt's way in. Each method is a moment, and lists all who learn of it.
 */
export class Progress {
  /** Hedge. */
  race: { started(): void } | undefined;
  /** Rate limit. */
  permit: { settle(spent: boolean): void } | undefined;
  /** Shared rate limit. */
  sharedPermit: { settle(spent: boolean): void } | undefined;
  /** Pause guard. */
  pauses: { hold(call: Call, wait: number | undefined): void } | undefined;
  /** Breaker. */
  admission: { settle(health: 'up'): void } | undefined;
  readonly #call: Call;

  constructor(call: Call) {
    this.#call = call;
  }

  /** The attempt has passed every queue. Told by the record stage. */
  started(): void {
    this.race?.started();
  }

  /** The request starts to leave. Told by the exchange, as are the two below. */
  sent(): void {
    this.sharedPermit?.settle(true);
    this.permit?.settle(true);
  }

  /** A throttled reply's headers have come. Its body can be slow, and the scope's other calls must not go on. */
  throttled(wait: number | undefined): void {
    this.pauses?.hold(this.#call, wait);
  }

  /** A streamed reply has begun well. It can last for hours, and must not be the breaker's one probe for that long. */
  streaming(quotaWait: number | undefined): void {
    this.admission?.settle('up');
    this.pauses?.hold(this.#call, quotaWait);
  }
}
