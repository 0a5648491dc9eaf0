import type { BreakerState } from '../vocabulary.js';

export interface BreakerTiming {
  /** The time until the first probe. Each probe that fails doubles it, up to `maxOpenFor`. */
  readonly openFor: number;
  readonly maxOpenFor: number;
  /** When a probe hangs for this long, another may go beside it. */
  readonly probeTimeout: number;
  /** It closes by itself when a probe has been due for this long, and no call has come to be one. */
  readonly lapsesAfter: number;
}

/** Each change of state makes a new object, so a probe can tell whether the state that it began in still stands. */
export type Phase =
  | { readonly state: 'closed'; readonly since: number }
  | { readonly state: 'open' | 'half-open'; readonly openFor: number; probeAt: number };

/** The states of a circuit breaker, whatever it guards: a scope, a route, a credential, an address or a region. */
export class Breaker {
  #phase: Phase = { state: 'closed', since: -Infinity };
  readonly #timing: BreakerTiming;

  constructor(timing: BreakerTiming) {
    this.#timing = timing;
  }

  get phase(): Phase {
    return this.#phase;
  }

  get isClosed(): boolean {
    return this.#phase.state === 'closed';
  }

  /** A probe with no time limit is under way. */
  get isProbing(): boolean {
    return this.#phase.state === 'half-open' && this.#phase.probeAt === Infinity;
  }

  state(now: number): BreakerState {
    if (this.hasLapsed(now)) return 'closed';
    return this.#phase.state === 'open' && this.untilProbe(now) === 0 ? 'half-open' : this.#phase.state;
  }

  hasLapsed(now: number): boolean {
    return this.#phase.state !== 'closed' && now - this.#phase.probeAt > this.#timing.lapsesAfter;
  }

  untilProbe(now: number): number {
    return this.#phase.state === 'closed' ? 0 : Math.max(0, this.#phase.probeAt - now);
  }

  /** Returns the phase that the probe belongs to. */
  beginProbe(now: number): Phase {
    const phase = this.#phase;
    const probeAt = now + this.#timing.probeTimeout;
    if (phase.state === 'open') this.#phase = { state: 'half-open', openFor: phase.openFor, probeAt };
    else if (phase.state === 'half-open') phase.probeAt = probeAt;
    return this.#phase;
  }

  /** The probe has shown nothing, so another may go. */
  abandonProbe(now: number): void {
    if (this.#phase.state === 'half-open') this.#phase.probeAt = now;
  }

  open(now: number): void {
    const { openFor: first, maxOpenFor } = this.#timing;
    const openFor = this.#phase.state === 'closed' ? first : Math.min(this.#phase.openFor * 2, maxOpenFor);
    this.#phase = { state: 'open', openFor, probeAt: now + openFor };
  }

  close(now: number): void {
    this.#phase = { state: 'closed', since: now };
  }
}
