import type { Call } from '../call/call.js';
import { Meter } from '../traffic/meter.js';
import { breaker } from '../tuning.js';

/** The calls that an open breaker lets try between its probes, so that a recovery is seen where it happens. */
export class Trials {
  readonly #demand = new Meter();
  /** The routes and credentials that have had their turn. */
  readonly #tried = new Set<string>();
  #left = 0;
  #unanswered = 0;

  /** A call has asked to go, whether or not it went. */
  noteDemand(now: number): void {
    this.#demand.mark(now);
  }

  /** The breaker has opened, after the failure of this call. The turns go round again once all have had one. */
  renew({ lane }: Call, isFirst: boolean): void {
    if (this.#left > 0) this.#tried.clear();
    this.#tried.add(lane);
    this.#left = isFirst ? 0 : breaker.trialsPerOpening;
  }

  isTurnOf({ lane }: Call): boolean {
    return this.#left > 0 && !this.#tried.has(lane);
  }

  isQuiet(now: number): boolean {
    return this.#unanswered === 0 && this.#demand.rate(now) < breaker.quietRate;
  }

  begin(call: Call): void {
    this.#unanswered++;
    if (!this.isTurnOf(call)) return;
    this.#left--;
    this.#tried.add(call.lane);
  }

  end(): void {
    this.#unanswered--;
  }
}
