import { stopped, type Outcome } from '../call/outcome.js';
import { unwatchSignal, watchSignal, type Cancellation } from './cancellation.js';
import { Countdown, type Clock } from './clock.js';
import { formatDuration } from './duration.js';

/** Cancels a call when its total time is up, or on one of its signals. Everything that waits, waits on that. */
export class Deadline {
  readonly #clock: Clock;
  readonly #total: number;
  readonly #signals: readonly AbortSignal[];
  readonly #cancellation: Cancellation;
  #countdown: Countdown | undefined;

  constructor(clock: Clock, total: number, signals: readonly AbortSignal[], cancellation: Cancellation) {
    this.#clock = clock;
    this.#total = total;
    this.#signals = signals;
    this.#cancellation = cancellation;
  }

  get endsAt(): number {
    return this.#countdown?.endsAt ?? Infinity;
  }

  /** Runs `work` under the deadline. */
  async cover<Input>(work: (input: Input) => Promise<Outcome>, input: Input): Promise<Outcome> {
    const cancellation = this.#cancellation;
    this.#countdown = new Countdown(this.#clock, this.#total, () => this.#expire());
    for (const signal of this.#signals) watchSignal(signal, cancellation);
    try {
      return cancellation.reason ?? (await work(input));
    } finally {
      this.#countdown.stop();
      for (const signal of this.#signals) unwatchSignal(signal, cancellation);
    }
  }

  /** On a busy event loop the deadline can pass before its timer runs. A write must not start then. */
  check(now: number): void {
    if (now >= this.endsAt) this.#expire();
  }

  /** An upload has moved, so the time starts again. */
  renew(): void {
    this.#countdown?.restart();
  }

  /** The caller holds a body that may last for ever. */
  lift(): void {
    this.#countdown?.restart(Infinity);
  }

  #expire(): void {
    const summary = `timed out after ${formatDuration(this.#total)} in all`;
    this.#cancellation.cancel(stopped('deadline', { kind: 'timeout', code: 'DEADLINE_EXCEEDED', summary }));
  }
}

export function deadline<Input extends { readonly call: { readonly deadline: Deadline } }>(
  next: (attempt: Input) => Promise<Outcome>,
): typeof next {
  return (attempt) => attempt.call.deadline.cover(next, attempt);
}
