import { Breaker } from '../../policy/breaker/breaker.js';

/** A probe costs one retry, so even the longest rest before one is short. `Endpoint` says when an old failure is forgotten. */
const timing = { openFor: 1000, maxOpenFor: 8000, probeTimeout: Infinity, lapsesAfter: Infinity };
/** A run of failures that is less likely than this is no accident. */
const rare = 0.01;
/** A run this long opens the breaker, however often the endpoint fails. */
const longestRun = 10;
/** The weight that each request leaves to the earlier ones, so the failure rate is that of about the last 20. */
const memory = 0.95;

/** How a request got in: while the breaker was closed, as its probe, or while it was open for want of a better choice. */
export type Admission = 'closed' | 'probe' | 'open';

/** `conclusive` opens the breaker at once, `usual` when its run is too long for chance, and `weak` after the longest run. */
export type Evidence = 'conclusive' | 'usual' | 'weak';

/** The circuit breaker of one address or region, with the rule that opens it. */
export class EndpointHealth {
  readonly #breaker = new Breaker(timing);
  #run = 0;
  /** The share of failures before the present run. */
  #failureRate = 0;
  #failedAt = -Infinity;

  get isOpen(): boolean {
    return !this.#breaker.isClosed;
  }

  /** Failures in a row. */
  get run(): number {
    return this.#run;
  }

  get failedAt(): number {
    return this.#failedAt;
  }

  isResting(now: number, rests = 1): boolean {
    const { phase } = this.#breaker;
    return phase.state !== 'closed' && now - this.#failedAt < phase.openFor * rests;
  }

  wantsProbe(now: number, rests: number): boolean {
    return this.isOpen && !this.#breaker.isProbing && !this.isResting(now, rests);
  }

  /** Each admission must be released, whether or not its request succeeds or fails. */
  admit(): Admission {
    if (!this.isOpen || this.#breaker.isProbing) return this.isOpen ? 'open' : 'closed';
    this.#breaker.beginProbe(this.#failedAt);
    return 'probe';
  }

  release(admission: Admission): void {
    if (admission === 'probe') this.#breaker.abandonProbe(this.#failedAt);
  }

  succeeded(admission: Admission): void {
    // A server that has just broken down still finishes the requests that it had begun.
    if (admission === 'closed' && this.isOpen && this.#failureRate < rare) return;
    this.#failureRate =
      (this.#run === 0 ? this.#failureRate : 1 - (1 - this.#failureRate) * memory ** this.#run) * memory;
    this.reset();
  }

  failed(admission: Admission, evidence: Evidence, now: number): void {
    this.#run = Math.min(this.#run + 1, longestRun);
    this.#failedAt = now;
    const tooLongForChance = evidence === 'usual' && this.#failureRate ** this.#run < rare;
    const opens = evidence === 'conclusive' || tooLongForChance || this.#run === longestRun;
    if (this.isOpen ? admission === 'probe' : opens) this.#breaker.open(now);
  }

  /** The last failure had another cause. The run goes on, so an endpoint that only ever fails stays open. */
  excuse(): void {
    if (this.#run < longestRun) this.#breaker.close(this.#failedAt);
  }

  reset(): void {
    this.#breaker.close(this.#failedAt);
    this.#run = 0;
  }
}
