import { testSwitches } from './test-switches.js';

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
  /** Calls back once the sockets have been read. Timers run before that. */
  afterInput(callback: () => void): void;
  /** The clock for a wait, as opposed to a timeout. A user's test may skip those. */
  forWaits?(): Clock;
}

export const systemClock: Clock = {
  now: () => performance.now() + testSwitches.skipped,
  date: () => Date.now(),
  random: () => Math.random(),
  setTimer: (callback, delay) => setTimeout(callback, delay),
  clearTimer: (timer) => clearTimeout(timer as NodeJS.Timeout),
  afterInput: (callback) => void setImmediate(callback),
  forWaits() {
    const { skipper } = testSwitches;
    if (!skipper) return this;
    return { ...this, setTimer: skipper.setTimer.bind(skipper), clearTimer: skipper.clearTimer.bind(skipper) };
  },
};

/** The server or store whose answer a timer waits for. */
export interface Peer {
  /** It has been asked, so its answer may be in a socket already. */
  readonly asked: boolean;
}

export const asked: Peer = { asked: true };

/** Node fires a longer timer at once. */
const longestTimer = 2 ** 31 - 1;

/** A timer that is less late than this found the process idle, with all input read. */
const punctual = 2;
/** A timer that is this late was held up by our own process. What came meanwhile then gets as long to be read. */
const stall = 50;

/** A timer of any length that never fires early, and that can be restarted without touching the timer heap. */
export class Countdown {
  endsAt: number;
  readonly #clock: Clock;
  #length: number;
  readonly #onEnd: (stalled: boolean) => void;
  readonly #peer: Peer | undefined;
  #timer: unknown;
  /** It has run out, and ends once pending input has been read. */
  #reading = false;

  /** A timeout is given its `peer`. Waiting input is then read before it fires, since the answer may have come in time. */
  constructor(clock: Clock, length: number, onEnd: (stalled: boolean) => void, peer?: Peer) {
    this.#peer = peer;
    this.#clock = clock;
    this.#length = length;
    this.#onEnd = onEnd;
    this.endsAt = clock.now() + length;
    this.#arm(length);
  }

  /** Starts again from now, also after `stop`. A `length` replaces the one that it had. */
  restart(length = this.#length): void {
    if (length !== this.#length || this.#reading) this.stop();
    this.#length = length;
    this.endsAt = this.#clock.now() + this.#length;
    if (this.#timer === undefined) this.#arm(this.#length);
  }

  /** Moves the end of a countdown that is running. */
  extend(by: number): void {
    this.endsAt += by;
  }

  stop(): void {
    this.#reading = false;
    if (this.#timer !== undefined) this.#clock.clearTimer(this.#timer);
    this.#timer = undefined;
  }

  #arm(delay: number): void {
    if (delay === Infinity) return;
    this.#timer = this.#clock.setTimer(() => this.#check(), Math.min(Math.max(0, Math.ceil(delay)), longestTimer));
  }

  #check(): void {
    this.#timer = undefined;
    const left = this.endsAt - this.#clock.now();
    if (left > 0) return this.#arm(left);
    const stalled = -left >= stall;
    if (-left < punctual || !this.#peer?.asked) return this.#onEnd(stalled);
    this.#reading = true;
    const end = (): void => {
      if (!this.#reading) return;
      this.stop();
      this.#onEnd(stalled);
    };
    if (stalled) this.#timer = this.#clock.setTimer(() => this.#clock.afterInput(end), stall);
    else this.#clock.afterInput(end);
  }
}
