import type { AvoidedPlace } from './avoided.js';

const firstRest = 1000;
const longestRest = 8000;
/** A write that could be lost probes only when no safer call has done so in this many rests. */
const restsBeforeRisk = 4;
/** A chance below this is no accident. */
const rare = 0.01;
const forgottenAfter = 60_000;
/** A run of failures this long is news, however often a place fails. */
const longestRun = 10;
/** This many requests with no answer, and none for `quietFor`, make a place look silent. */
const fewUnanswered = 4;
const quietFor = 250;

/** Nothing was sent; or no whole reply came; or none came in a caller's own short time; or it was a 5xx. */
export type Failure = 'unreached' | 'unanswered' | 'hurried' | 'error';

/** How one address or region has been doing. */
export class Place {
  readonly label: AvoidedPlace;
  #avoided = false;
  #run = 0;
  /** The share of failures before the present run. */
  #failureRate = 0;
  #failedAt = -Infinity;
  #answeredAt = -Infinity;
  #rest = firstRest;
  #failure: Failure | undefined;
  #visitors = 0;
  #unanswered = 0;
  #probing = false;

  constructor(label: AvoidedPlace) {
    this.label = label;
  }

  get avoided(): boolean {
    return this.#avoided;
  }

  /** Failures in a row. */
  get run(): number {
    return this.#run;
  }

  get failedAt(): number {
    return this.#failedAt;
  }

  /** Requests under way that began after its last good answer. */
  get unanswered(): number {
    return this.#unanswered;
  }

  answeredWithin(span: number, now: number): boolean {
    return now - this.#answeredAt < span;
  }

  looksSilent(now: number): boolean {
    return this.#unanswered >= fewUnanswered && !this.answeredWithin(quietFor, now);
  }

  /** It could not be connected to, and its rest is not over. */
  isOutOfReach(now: number): boolean {
    return this.#avoided && this.#failure === 'unreached' && now - this.#failedAt < this.#rest;
  }

  wantsProbe(repeatable: boolean, now: number): boolean {
    // A write loses nothing at a place that it does not reach.
    const rest = repeatable || this.#failure === 'unreached' ? this.#rest : this.#rest * restsBeforeRisk;
    return this.#avoided && !this.#probing && now - this.#failedAt >= rest;
  }

  /** Returns whether the visitor is its probe. */
  enter(): boolean {
    this.#visitors++;
    this.#unanswered++;
    return this.#avoided && !this.#probing && (this.#probing = true);
  }

  leave(probe: boolean): void {
    this.#unanswered = Math.min(this.#unanswered, --this.#visitors);
    if (probe) this.#probing = false;
  }

  /** `early` is set if the request began while the place was not avoided. */
  answer(early: boolean, now: number): void {
    this.#answeredAt = now;
    this.#unanswered = 0;
    // A place that has just broken down still finishes what it had begun.
    if (early && this.#avoided && this.#failureRate < rare) return;
    this.#failureRate = (1 - (1 - this.#failureRate) * 0.95 ** this.#run) * 0.95;
    this.#clear();
  }

  /** Where errors are common, as with one broken route, a short run of them says nothing about the place. */
  fail(probe: boolean, failure: Failure, now: number): void {
    if (probe) this.#rest = Math.min(this.#rest * 2, longestRest);
    this.#run = Math.min(this.#run + 1, longestRun);
    this.#failedAt = now;
    this.#failure = failure;
    const isUnusual = failure !== 'hurried' && this.#failureRate ** this.#run < rare;
    this.#avoided ||= failure === 'unreached' || this.#run === longestRun || isUnusual;
  }

  /** A request that got an error here got one elsewhere too. That clears the place, unless it gives nothing else. */
  pardon(): void {
    if (this.#failure === 'error' && this.#run < longestRun) this.#avoided = false;
  }

  /** Returns whether it was avoided for a failure that is now too old to count. */
  lapse(now: number): boolean {
    if (!this.#avoided || now - this.#failedAt < forgottenAfter) return false;
    this.#clear();
    return true;
  }

  #clear(): void {
    this.#avoided = false;
    this.#run = 0;
    this.#rest = firstRest;
  }
}
