import type { Pace } from './pace.js';

/** So many cuts, each after only a few successes, show that slowing down does not help. */
const [cutsInVain, fewSuccesses] = [3, 12];
/** A trial costs refusals, so it is made only for a queue that would take this many seconds, and can spare the calls. */
const [longBacklog, leastWaiting] = [3, 64];
/** A quota with a window gives long runs of each kind of reply, and needs no trial. */
const leastMixing = 0.72;
/** At a rate below this, a queue of that many is mostly lost anyway, so a trial needs no other sign. */
const [crawl, longQueue] = [6, 150];
/** If the queue is long, a step of a trial is long enough for chance to give about `telling` successes. */
const [leastSample, mostSample, telling] = [24, 60, 14];
const leastTrialRate = 25;
const speedUp = 2.5;
const trialsToPass = 3;

interface Trial {
  /** The rate to go back to. */
  readonly rate: number;
  /** The share that was accepted, at the last rate that passed. */
  accepted: number;
  passed: number;
  /** The results in each step. */
  readonly sample: number;
}

/**
 * Finds out whether refusals depend on the rate at all. If slowing down has not ended them, it tries faster rates:
 * a quota then refuses a far larger share, and chance the same.
 */
export class ChanceCheck {
  #chance: number | undefined;
  #results = 0;
  #accepted = 0;
  /** The same counts, never reset. */
  readonly #ever = { results: 0, accepted: 0 };
  #start: { readonly rate: number; readonly cuts: number } | undefined;
  #trial: Trial | undefined;
  #failedTrials = 0;

  /** The share that is refused at any rate, once that is known. */
  get chance(): number | undefined {
    return this.#chance;
  }

  /** During a trial, refusals do not slow the pace. */
  get isTrying(): boolean {
    return this.#trial !== undefined;
  }

  /** Takes one result. Returns the rate to go on at, if it should change. */
  record(refused: boolean, pace: Pace, waiting: number): number | undefined {
    this.#results++;
    this.#ever.results++;
    if (!refused) {
      this.#accepted++;
      this.#ever.accepted++;
    }
    return this.#trial ? this.#judge(this.#trial, pace.rate) : this.#watch(pace, waiting);
  }

  #watch({ rate, cuts }: Pace, waiting: number): number | undefined {
    const start = (this.#start ??= { rate, cuts });
    const isHopeless = rate < crawl && waiting >= longQueue && this.#failedTrials < 2;
    const needed = (isHopeless ? 1 : cutsInVain) + this.#failedTrials;
    if (cuts - start.cuts < needed) return undefined;
    // By chance, this share of successes and this share of refusals each end a run, and the two add up to 1.
    const mixing = needed / this.#accepted + needed / (this.#results - this.#accepted);
    const wasFew = this.#accepted < needed * fewSuccesses;
    const accepted = this.#takeShare();
    const inVain = wasFew && (isHopeless || (mixing > leastMixing && (rate < start.rate * 0.7 || accepted < 0.6)));
    this.#start = undefined;
    if (!inVain || waiting < Math.max(leastWaiting, rate * longBacklog)) return undefined;
    const isLong = waiting >= longQueue;
    const expected = Math.min(isLong ? this.#ever.accepted / this.#ever.results : accepted, 0.6);
    const sample = isLong ? Math.min(Math.max(telling / expected, leastSample), mostSample) : leastSample;
    this.#trial = { rate: Math.max(rate, start.rate / 2), accepted: expected, passed: 0, sample };
    return Math.max(start.rate, rate * 2 * speedUp, leastTrialRate);
  }

  #judge(trial: Trial, rate: number): number | undefined {
    const { sample } = trial;
    const least = Math.max(trial.accepted * 0.45, 0.08);
    const isLost = this.#accepted + (sample - this.#results) < least * sample;
    if (this.#results < sample && !isLost) return undefined;
    const accepted = this.#takeShare();
    if (isLost) {
      this.#trial = undefined;
      this.#failedTrials++;
      return Math.max(trial.rate, rate * Math.min(accepted, 0.5));
    }
    trial.accepted = (trial.accepted + accepted) / 2;
    if (++trial.passed === trialsToPass) this.#chance = 1 - trial.accepted;
    return rate * speedUp;
  }

  #takeShare(): number {
    const share = this.#accepted / this.#results;
    this.#results = this.#accepted = 0;
    return share;
  }
}
