import type { BreakerSettings } from '../options/defaults.js';
import { breaker } from '../tuning.js';
import { RollingWindow } from './rolling-window.js';

/** Decides when a closed breaker opens. An instance serves one closed period. */
export interface OpeningRule {
  /** It remembers no failure. */
  readonly isBlank: boolean;
  /** Counts an attempt, and returns whether the breaker should open. `overtaken` is as `Health` gives it. */
  record(failed: boolean, now: number, overtaken: number): boolean;
  discard(): void;
}

export function createOpeningRule(settings: BreakerSettings, now: number): OpeningRule {
  return settings.thresholdsAreSet ? new ThresholdRule(settings, now) : new EvidenceRule(settings);
}

/**
 * The default: opens on a run of failures that the recent failure rate does not explain. When 60% fail at random,
 * twenty in a row are no news, and opening would fail the other 40% too.
 */
class EvidenceRule implements OpeningRule {
  readonly #settings: BreakerSettings;
  /** Kept only while failures and successes are mixed, so that neither health nor an outage pays for it. */
  #window: RollingWindow | undefined;
  #run = 0;
  #needed = 0;
  #lastFailureAt = -Infinity;

  constructor(settings: BreakerSettings) {
    this.#settings = settings;
  }

  get isBlank(): boolean {
    return this.#run === 0 && !this.#window;
  }

  record(failed: boolean, now: number, overtaken: number): boolean {
    if (failed) {
      if (this.#run++ === 0) this.#needed = this.#runNeeded(now);
      this.#lastFailureAt = now;
      return this.#run >= Math.max(this.#needed, overtaken * breaker.failuresPerUnanswered);
    }
    if (this.isBlank) return false;
    if (now - this.#lastFailureAt >= this.#settings.window) this.discard();
    else {
      const window = (this.#window ??= new RollingWindow(this.#settings.window, now));
      for (let left = Math.min(this.#run, breaker.longestRun); left > 0; left--) window.record(true, now);
      window.record(false, now);
    }
    this.#run = 0;
    return false;
  }

  discard(): void {
    this.#window?.discard();
    this.#window = undefined;
  }

  #runNeeded(now: number): number {
    const byChance = this.#window ? Math.log(breaker.unlikely) / Math.log(this.#window.failureChance(now)) : 0;
    return Math.max(this.#settings.consecutiveFailures, Math.min(byChance, breaker.longestRun));
  }
}

/** For thresholds that the user set: a failure rate over a window, or a run of a fixed length. */
class ThresholdRule implements OpeningRule {
  readonly isBlank = false;
  readonly #settings: BreakerSettings;
  readonly #window: RollingWindow;
  #run = 0;

  constructor(settings: BreakerSettings, now: number) {
    this.#settings = settings;
    this.#window = new RollingWindow(settings.window, now, settings);
  }

  record(failed: boolean, now: number): boolean {
    this.#window.record(failed, now);
    // After many successes the rate is slow to notice an outage; a run of failures is not.
    this.#run = failed ? this.#run + 1 : 0;
    return failed && (this.#window.isOverThreshold || this.#run >= this.#settings.consecutiveFailures);
  }

  discard(): void {
    this.#window.discard();
  }
}
