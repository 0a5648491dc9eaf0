/** A command that never ends, on a connection that went silent, is replaced after this long. */
const longestWait = 5000;

/** Sends a command at an interval. Each waits for the previous one to end, so none pile up at a frozen Redis. */
export class Poller {
  readonly #interval: number;
  readonly #send: () => void;
  #timer: NodeJS.Timeout | undefined;
  #awaited: Promise<unknown> | undefined;

  constructor(interval: number, send: () => void) {
    this.#interval = interval;
    this.#send = send;
  }

  /** Sends the next one an interval after `end`. */
  after(end: Promise<unknown>): void {
    this.#awaited = end;
    this.#sendIn(longestWait);
    void end.then(() => this.awaits(end) && this.#sendIn(this.#interval));
  }

  /** False once it has stopped, or has gone on to a later command. */
  awaits(end: Promise<unknown>): boolean {
    return this.#awaited === end;
  }

  stop(): void {
    this.#awaited = undefined;
    clearTimeout(this.#timer);
  }

  #sendIn(delay: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#send, delay).unref();
  }
}
