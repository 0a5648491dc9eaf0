/** Time and chance, passed in so that decisions can be tested exactly. */
export interface Clock {
  /** Milliseconds that never run backwards. */
  now(): number;
  /** Unix milliseconds, for dates that servers and stores name. */
  date(): number;
  /** In [0, 1). */
  random(): number;
  setTimer(callback: () => void, delay: number): unknown;
  clearTimer(timer: unknown): void;
}

export const systemClock: Clock = {
  now: () => performance.now(),
  date: () => Date.now(),
  random: () => Math.random(),
  setTimer: (callback, delay) => setTimeout(callback, delay),
  clearTimer: (timer) => clearTimeout(timer as NodeJS.Timeout),
};

/** Node fires a longer timer at once. */
const longestTimer = 2 ** 31 - 1;

/** A timer of any length that never fires early, and that can be restarted without touching the timer heap. */
export class Countdown {
  endsAt: number;
  readonly #clock: Clock;
  #length: number;
  readonly #onEnd: () => void;
  #timer: unknown;

  constructor(clock: Clock, length: number, onEnd: () => void) {
    this.#clock = clock;
    this.#length = length;
    this.#onEnd = onEnd;
    this.endsAt = clock.now() + length;
    this.#arm(length);
  }

  /** Starts again from now, also after `stop`. A `length` replaces the one that it had. */
  restart(length = this.#length): void {
    if (length !== this.#length) this.stop();
    this.#length = length;
    this.endsAt = this.#clock.now() + this.#length;
    if (this.#timer === undefined) this.#arm(this.#length);
  }

  stop(): void {
    if (this.#timer !== undefined) this.#clock.clearTimer(this.#timer);
    this.#timer = undefined;
  }

  #arm(delay: number): void {
    if (delay === Infinity) return;
    this.#timer = this.#clock.setTimer(() => this.#check(), Math.min(Math.ceil(delay), longestTimer));
  }

  #check(): void {
    this.#timer = undefined;
    const left = this.endsAt - this.#clock.now();
    if (left > 0) this.#arm(left);
    else this.#onEnd();
  }
}
