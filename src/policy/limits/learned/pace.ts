import type { Attempt } from '../../call/attempt.js';
import type { Permit } from '../../call/progress.js';
import type { LimitReason } from '../../events.js';
import type { RefusalCause } from '../../outcome/outcome.js';
import type { Clock } from '../../time/clock.js';
import type { Evidence } from '../../traffic/evidence.js';
import type { Health } from '../../traffic/health.js';
import { chance, forgetAfter, pace, recently } from '../../tuning.js';
import { Limit, type Passage } from '../limit.js';
import { ChanceTest } from './chance-test.js';

/** Timers are coarser than the gaps of a fast rate, so attempts may catch up by this much. */
const timerSlack = 10;

/**
 * The rate at which attempts go to a server that refuses too many. Successes raise it, and an excess of refusals cuts it
 * to what got through. Refusals in a row mean that a quota is spent for now, so they widen the gap to the next try.
 */
export class Pace extends Limit {
  /** `off` until there have been enough refusals. `trial` and `chance` are the steps of the `ChanceTest`. */
  #mode: 'off' | 'limiter' | 'trial' | 'chance' = 'off';
  #rate = Infinity;
  #nextAt = -Infinity;
  readonly #test = new ChanceTest();
  #tolerated = pace.tolerated;
  /** The refusals beyond the tolerated share: a CUSUM, as in quality control. */
  #excess = 0;
  /** While it is in doubt whether the pace helps, a new call does not wait: it goes out once, as with no library. */
  #sparesNewCalls = false;
  /** Attempts that began before this show how the server takes them with no pace. */
  #pacedSince = Infinity;
  /** The refusals in a row, not counting attempts that were under way together, and when the last came. */
  #run = 0;
  #runAt = -Infinity;
  #refusedAt = -Infinity;
  /** The attempts since the rate was last set. Those that were under way then say nothing of it. */
  #period = { since: -Infinity, sent: 0, refused: 0, isCut: false };

  constructor(clock: Clock) {
    super('learnedRate', clock);
  }

  /** Attempts a second, or `undefined` if there is no limit. */
  get limit(): number | undefined {
    return this.#rate === Infinity || this.hasLapsed ? undefined : Number(this.#rate.toPrecision(2));
  }

  get hasLapsed(): boolean {
    return !this.busy && this.clock.now() - this.#refusedAt > forgetAfter;
  }

  get busy(): boolean {
    return this.queue.size > 0;
  }

  /** `undefined` if the refusals are too few to tell, or their cause is in the calls themselves. */
  get cause(): RefusalCause | undefined {
    if (this.#mode === 'off' || this.#test.helpsNone) return undefined;
    return this.#mode === 'chance' ? 'chance' : 'limiter';
  }

  override pass(attempt: Attempt): Passage {
    if (!this.#sparesNewCalls || !isNew(attempt)) return super.pass(attempt);
    this.#period.sent++;
    return undefined;
  }

  accepted(evidence: Evidence): LimitReason {
    const { startedAt, now } = evidence;
    this.#excess = Math.max(0, this.#excess - this.#tolerated);
    if (this.#run > 0) this.#nextAt = Math.min(this.#nextAt, now + 1000 / this.#rate);
    this.#run = 0;
    const { since, isCut } = this.#period;
    if (startedAt < this.#pacedSince) this.#test.addUnpaced(true);
    else if (startedAt >= since) {
      // Spared calls go out in a bunch, whose successes would look like a streak.
      if (!this.#sparesNewCalls || evidence.call.history.attempts.length > 1) this.#test.add(true, evidence);
      const growth = isCut ? Math.min((pace.growth * (now - since)) / 1000, pace.fastestGrowth) : pace.fastestGrowth;
      if (this.busy) this.#rate += growth / (1 - this.#tolerated);
      else if (this.#mode === 'chance') this.#rate = Infinity;
    }
    this.serve();
    return this.#rate === Infinity ? 'chance' : 'successes';
  }

  /** `group` is the one that it paces. */
  refused(evidence: Evidence, group: Health): LimitReason {
    const { call, startedAt, now } = evidence;
    this.#refusedAt = now;
    if (startedAt < this.#pacedSince) this.#test.addUnpaced(false);
    if (startedAt < this.#period.since) return 'refusals';
    this.#period.refused++;
    this.#excess += 1 - this.#tolerated;
    // A few loops too many are refused seldom, but it is always the same calls that find no room.
    const isStarved = this.#mode === 'off' && this.#run === 0 && call.history.attempts.length >= pace.starvedAfter;
    if (startedAt >= this.#runAt) [this.#run, this.#runAt] = [this.#run + 1, now];

    if (this.#rate === Infinity) {
      if (this.#excess >= pace.excess || isStarved)
        this.#limitTo(Math.max(group.goodput.rate(now), pace.firstRate), now, false);
    } else if (this.#mode === 'limiter') this.#refusedByLimiter(evidence);
    else this.#refusedOnTrial(now);
    this.serve();
    return this.#mode === 'limiter' ? 'refusals' : 'chance';
  }

  #refusedByLimiter(evidence: Evidence): void {
    const { now } = evidence;
    const trial = this.#test.add(false, evidence);
    if (trial) {
      [this.#mode, this.#tolerated] = ['trial', 1 - trial.share * chance.sameShare];
      return this.#setRate(trial.rate * chance.speedUp, now, false);
    }
    const gap = Math.min(1000 / this.#rate, pace.firstGap) * pace.gapGrowth ** (this.#run - 1);
    const longest = pace.longestGap / Math.max(1, this.queue.ordinarySize / pace.crowd);
    if (this.#run > 1) this.#nextAt = Math.max(this.#nextAt, now + Math.min(gap, longest));
    const { sent, refused } = this.#period;
    if (this.#excess >= pace.excess && sent >= pace.sample && sent > refused) this.#cut(now);
  }

  #refusedOnTrial(now: number): void {
    const { sent, refused } = this.#period;
    const isOver = this.#mode === 'trial' && sent >= chance.trialLength;
    if (isOver ? refused / sent >= this.#tolerated : this.#excess >= pace.excess) this.#cut(now);
    else if (isOver) this.#mode = 'chance';
  }

  #cut(now: number): void {
    const { since, sent, refused } = this.#period;
    const gotThrough = ((sent - refused) * 1000) / (now - since);
    this.#limitTo(Math.max(gotThrough * pace.cut, this.#rate * pace.deepestCut, 1000 / pace.longestGap), now, true);
  }

  #limitTo(rate: number, now: number, isCut: boolean): void {
    if (this.#mode !== 'limiter') this.#run = 0;
    [this.#mode, this.#tolerated] = ['limiter', pace.tolerated];
    this.#pacedSince = Math.min(this.#pacedSince, now);
    this.#test.slowedAt(now);
    this.#setRate(rate, now, isCut);
  }

  #setRate(rate: number, now: number, isCut: boolean): void {
    if (!isCut) this.#nextAt = now + 1000 / rate;
    this.#rate = rate;
    this.#excess = 0;
    this.#period = { since: now, sent: 0, refused: 0, isCut };
  }

  protected override serve(): void {
    const spares = this.#test.helpsNone || (this.#test.isInDoubt && this.queue.longestWait() >= recently);
    if (spares && !this.#sparesNewCalls) this.#period.sent += this.queue.releaseAll(isNew);
    this.#sparesNewCalls = spares;
    super.serve();
  }

  protected delay(now: number): number {
    return this.#nextAt - now;
  }

  protected take(now: number): Permit {
    const [before, period] = [this.#nextAt, this.#period];
    this.#nextAt = Math.max(before, now - timerSlack) + 1000 / this.#rate;
    period.sent++;
    const release = (used: boolean): void => {
      if (used) return;
      this.#nextAt = Math.min(this.#nextAt, before);
      period.sent--;
      this.serve();
    };
    return { until: 'sent', release };
  }
}

function isNew({ call }: Attempt): boolean {
  return call.history.attempts.length === 0 && !call.policy.patient;
}
