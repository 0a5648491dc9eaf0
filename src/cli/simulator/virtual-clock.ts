import type { Clock } from '../../policy/time/clock.js';

interface Timer {
  readonly at: number;
  readonly order: number;
  callback: (() => void) | undefined;
}

/** Time that passes only when nothing else can happen, and chance that is the same for the same seed. */
export class VirtualClock implements Clock {
  /** A binary heap, soonest first. */
  readonly #timers: Timer[] = [];
  #now = 0;
  #order = 0;
  readonly random: () => number;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  now(): number {
    return this.#now;
  }

  date(): number {
    return Date.UTC(2026, 0, 1) + this.#now;
  }

  setTimer(callback: () => void, delay: number): Timer {
    const timer = { at: this.#now + Math.max(0, Math.ceil(delay)), order: this.#order++, callback };
    const timers = this.#timers;
    let index = timers.length;
    for (
      let parent;
      index > 0 && isSooner(timer, (parent = timers[(index - 1) >> 1] as Timer));
      index = (index - 1) >> 1
    )
      timers[index] = parent;
    return (timers[index] = timer);
  }

  clearTimer(timer: unknown): void {
    (timer as Timer).callback = undefined;
  }

  afterInput(callback: () => void): void {
    this.setTimer(callback, 0);
  }

  /**
   * Runs every timer, and all the promises that each sets going, until none is left. It stops short of a timer whose
   * time `mayGoOn` refuses.
   */
  async run(mayGoOn: (at: number) => boolean = () => true): Promise<void> {
    for (let timer; (timer = this.#takeSoonest());) {
      if (!timer.callback) continue;
      if (!mayGoOn(timer.at)) return;
      this.#now = timer.at;
      timer.callback();
      await new Promise((resolve) => setImmediate(resolve));
    }
  }

  #takeSoonest(): Timer | undefined {
    const timers = this.#timers;
    const [soonest, last] = [timers[0], timers.pop()];
    if (!last || last === soonest) return soonest;
    let index = 0;
    for (let child = 1; child < timers.length; child = 2 * index + 1) {
      if (child + 1 < timers.length && isSooner(timers[child + 1] as Timer, timers[child] as Timer)) child++;
      if (!isSooner(timers[child] as Timer, last)) break;
      timers[index] = timers[child] as Timer;
      index = child;
    }
    timers[index] = last;
    return soonest;
  }
}

function isSooner(first: Timer, second: Timer): boolean {
  return first.at === second.at ? first.order < second.order : first.at < second.at;
}

/** Numbers in [0, 1): a counter, scrambled. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed, 0x2c1b3c6d);
  return () => {
    let bits = (state = (state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}
