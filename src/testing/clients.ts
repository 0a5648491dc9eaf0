import { clearTimeout, setTimeout } from 'node:timers';
import { systemClock } from '../policy/time/clock.js';
import { testSwitches, type WaitSkipper } from '../policy/time/test-switches.js';

/** Taken now, so that they stay real under fake timers. */
const real = { setTimeout, clearTimeout };
/** Time for a call that has been woken to reach its request, or for one that has failed to reach its wait. */
const settle = 2;
/** A request that takes longer is taken to be stalled on purpose, and no longer holds the clock. */
const longestHold = 250;

/**
 * Makes every client of the process forget what it has learned, and what it has cached in its own memory.
 *
 * @example
 * beforeEach(resetClients);
 */
export function resetClients(): void {
  testSwitches.resets++;
}

/**
 * Makes backoffs, pauses and limits pass at once, until the function that it returns is called. The skipped time still
 * counts towards each deadline, so a call ends as it would have.
 *
 * @example
 * beforeEach(() => void (resetClients(), skipWaits()));
 */
export function skipWaits(): () => void {
  testSwitches.skipper ??= new Skipper();
  return () => void (testSwitches.skipper = undefined);
}

interface Wait {
  readonly endsAt: number;
  readonly callback: () => void;
  /** It ends the wait in real time if nothing skips it. */
  readonly timer: NodeJS.Timeout;
}

/** Whenever no request is under way, moves the clock on to the end of the first wait. */
class Skipper implements WaitSkipper {
  readonly #waits = new Set<Wait>();
  readonly #holds = new Set<object>();
  #next: NodeJS.Timeout | undefined;

  setTimer(callback: () => void, delay: number): Wait {
    const wait = { endsAt: systemClock.now() + delay, callback, timer: real.setTimeout(() => this.#end(wait), delay) };
    this.#waits.add(wait);
    this.#planSkip();
    return wait;
  }

  clearTimer(wait: Wait): void {
    real.clearTimeout(wait.timer);
    this.#waits.delete(wait);
  }

  holdFor(): () => void {
    const release = (): void => {
      real.clearTimeout(timer);
      if (this.#holds.delete(timer)) this.#planSkip();
    };
    const timer = real.setTimeout(release, longestHold).unref();
    this.#holds.add(timer);
    return release;
  }

  #planSkip(): void {
    real.clearTimeout(this.#next);
    if (this.#waits.size > 0) this.#next = real.setTimeout(() => this.#skip(), settle);
  }

  #skip(): void {
    if (testSwitches.skipper !== this || this.#holds.size > 0 || this.#waits.size === 0) return;
    const first = [...this.#waits].reduce((least, { endsAt }) => Math.min(least, endsAt), Infinity);
    testSwitches.skipped += Math.max(0, first - systemClock.now());
    for (const wait of [...this.#waits]) if (wait.endsAt <= Math.max(first, systemClock.now())) this.#end(wait);
    this.#planSkip();
  }

  #end(wait: Wait): void {
    if (!this.#waits.has(wait)) return;
    this.clearTimer(wait);
    wait.callback();
  }
}
