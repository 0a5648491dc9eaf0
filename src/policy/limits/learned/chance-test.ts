import type { Evidence } from '../../traffic/evidence.js';
import { chance, pace } from '../../tuning.js';

/** Some results in a row. A break is a refusal that follows a success. */
class Sample {
  results = 0;
  accepted = 0;
  streak = 0;
  breaks = 0;

  get share(): number {
    return this.accepted / this.results;
  }

  /** How often chance would give the present streak, going by the results before it. */
  get chanceOfStreak(): number {
    return ((this.accepted - this.streak + 1) / (this.results - this.streak + 2)) ** this.streak;
  }

  add(accepted: boolean): void {
    this.results++;
    if (accepted) this.accepted++;
    else if (this.streak > 0) this.breaks++;
    this.streak = accepted ? this.streak + 1 : 0;
  }
}

/** What a trial is compared with: the mean rate since the cut that did not help, and the share that was accepted. */
export interface Baseline {
  readonly rate: number;
  readonly share: number;
}

/**
 * Tells a limiter from refusals that come by chance, which no pace would end. Once slowed down, attempts get past a limiter
 * in a streak. If refusals keep breaking in, a faster rate is tried: a limiter then accepts a far smaller share, and chance the same.
 */
export class ChanceTest {
  readonly #unpaced = new Sample();
  /** The results since the rate was cut, until there has been a streak. */
  #paced: { readonly sample: Sample; readonly since: number } | undefined;
  /** The paced retries in a row that were refused though other calls got through between them. */
  #vainRetries = 0;
  #hasServed = false;

  /** It is always the same calls that are refused, so the cause is in them: an id that is blocked, or a shard that is down. */
  get helpsNone(): boolean {
    return this.#vainRetries >= chance.streak;
  }

  /** Slowing down has not been seen to help. */
  get isInDoubt(): boolean {
    return (this.#paced?.sample.breaks ?? 0) >= chance.fewBreaks;
  }

  slowedAt(since: number): void {
    this.#paced ??= { sample: new Sample(), since };
  }

  addUnpaced(accepted: boolean): void {
    this.#unpaced.add(accepted);
  }

  /** Returns a baseline if it is time for a trial. */
  add(accepted: boolean, { call, now }: Evidence): Baseline | undefined {
    if (call.history.attempts.length > 1)
      this.#vainRetries = accepted ? 0 : this.#vainRetries + Number(this.#hasServed);
    if (accepted || call.history.attempts.length > 1) this.#hasServed = accepted;
    if (!this.#paced) return undefined;
    const { sample, since } = this.#paced;
    sample.add(accepted);
    if (sample.streak >= chance.streak && sample.chanceOfStreak <= 0.5 ** chance.streak) this.#paced = undefined;
    // It is soon plain if about the same share got through with no pace at all.
    const looksSame = this.#unpaced.results >= pace.sample && this.#unpaced.share >= sample.share * chance.sameShare;
    if (sample.breaks < (looksSame ? chance.fewBreaks : chance.breaks)) return undefined;
    this.#paced = undefined;
    return { rate: (sample.results * 1000) / (now - since), share: sample.share };
  }
}
