import { EventEmitter } from 'node:events';
import CircuitBreaker from 'opossum';
import type { BreakerSettings } from '../options/defaults.js';

const buckets = 10;
const success = Promise.resolve();
const failure = new Error('The attempt failed.');

/** What opossum wraps: an attempt that has already ended, played back. */
function playBack(failed: boolean): Promise<void> {
  if (failed) throw failure;
  return success;
}

function ignore(): void {}

/**
 * The rule for opening a closed breaker. opossum keeps the rolling counts and judges the failure rate.
 *
 * It is told of finished attempts only, and an instance serves one closed period. Left to wrap calls, it would count
 * aborts and its own refusals, let a late success close it, and carry old failures over a recovery.
 */
export class OpeningRule {
  readonly #settings: BreakerSettings;
  readonly #counts: CircuitBreaker<[failed: boolean], void>;
  /** Turns opossum's buckets on our clock, so that it needs no timer and an idle scope costs nothing. */
  readonly #rotation = new EventEmitter();
  #rotatedAt: number;
  #failuresInARow = 0;

  constructor(settings: BreakerSettings, now: number) {
    this.#settings = settings;
    this.#rotatedAt = now;
    this.#counts = new CircuitBreaker(playBack, {
      timeout: false,
      // opossum opens above its threshold, and no rate is above 100%.
      errorThresholdPercentage: Math.min(settings.failureRate * 100, 99.999_999),
      volumeThreshold: settings.minimumCalls,
      rollingCountBuckets: buckets,
      rotateBucketController: this.#rotation,
      // With percentiles on, every failure sorts the whole window.
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
    });
  }

  /** Counts an attempt, and returns whether the breaker should open. */
  record(failed: boolean, now: number): boolean {
    const bucketLength = this.#settings.window / buckets;
    const due = Math.floor((now - this.#rotatedAt) / bucketLength);
    for (let turn = 0; turn < Math.min(due, buckets); turn++) this.#rotation.emit('rotate');
    this.#rotatedAt += due * bucketLength;

    this.#counts.fire(failed).catch(ignore);
    // After many successes the rate is slow to notice an outage; a run of failures is not.
    this.#failuresInARow = failed ? this.#failuresInARow + 1 : 0;
    return failed && (this.#counts.opened || this.#failuresInARow >= this.#settings.consecutiveFailures);
  }

  /** Clears the timer that opossum starts when it opens. */
  discard(): void {
    this.#counts.shutdown();
  }
}
