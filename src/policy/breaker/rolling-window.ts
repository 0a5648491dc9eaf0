import { EventEmitter } from 'node:events';
import CircuitBreaker from 'opossum';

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
 * The attempts of the last `length` milliseconds. opossum keeps the counts and judges the failure rate.
 *
 * It is told of finished attempts only, and an instance serves one closed period. Left to wrap calls, it would count
 * aborts and its own refusals, let a late success close it, and carry old failures over a recovery.
 */
export class RollingWindow {
  readonly #length: number;
  readonly #counts: CircuitBreaker<[failed: boolean], void>;
  /** Turns opossum's buckets on our clock, so that it needs no timer and an idle scope costs nothing. */
  readonly #rotation = new EventEmitter();
  #rotatedAt: number;

  /** With no `threshold` it only counts. */
  constructor(length: number, now: number, threshold?: { failureRate: number; minimumCalls: number }) {
    this.#length = length;
    this.#rotatedAt = now;
    this.#counts = new CircuitBreaker(playBack, {
      timeout: false,
      // opossum opens above its threshold, and no rate is above 100%.
      errorThresholdPercentage: threshold ? Math.min(threshold.failureRate * 100, 99.999_999) : 100,
      volumeThreshold: threshold?.minimumCalls ?? 0,
      rollingCountBuckets: buckets,
      rotateBucketController: this.#rotation,
      // With percentiles on, every failure sorts the whole window.
      rollingPercentilesEnabled: false,
      enableSnapshots: false,
    });
  }

  get isOverThreshold(): boolean {
    return this.#counts.opened;
  }

  /** The chance that the next attempt fails. With nothing to go by it is a half. */
  failureChance(now: number): number {
    this.#turn(now);
    const { failures, fires } = this.#counts.stats;
    return (failures + 1) / (fires + 2);
  }

  record(failed: boolean, now: number): void {
    this.#turn(now);
    this.#counts.fire(failed).catch(ignore);
  }

  /** Clears the timer that opossum starts when it opens. */
  discard(): void {
    this.#counts.shutdown();
  }

  #turn(now: number): void {
    const bucketLength = this.#length / buckets;
    const due = Math.floor((now - this.#rotatedAt) / bucketLength);
    for (let turn = 0; turn < Math.min(due, buckets); turn++) this.#rotation.emit('rotate');
    this.#rotatedAt += due * bucketLength;
  }
}
