import { stopped, type Outcome, type Stopped } from '../outcome/outcome.js';
import { Cancellation, unwatchSignal, watchSignal } from './cancellation.js';
import { asked, Countdown, type Clock, type Peer } from './clock.js';
import { formatDuration } from './duration.js';

/** What a call with no deadline, such as a stream, gives each of its callbacks. */
export const longestCallback = 30_000;

/** Cancels a call when its total time is up, or on one of its signals. Every wait in a call listens for that cancellation. */
export class Deadline extends Cancellation implements Peer {
  /** Set by whoever observes the call, as the outbox does. It gives the reason if no request may leave now. */
  veto: (() => Stopped | undefined) | undefined;
  readonly #clock: Clock;
  readonly #total: number;
  readonly #signals: readonly AbortSignal[];
  #isOver = false;
  #endsAt = Infinity;
  /** Made only when something could wait past the end. Most calls are one attempt, whose own limit comes first. */
  #countdown: Countdown | undefined;
  #requestsOut = 0;

  constructor(clock: Clock, total: number, signals: readonly AbortSignal[]) {
    super();
    this.#clock = clock;
    this.#total = total;
    this.#signals = signals;
  }

  get endsAt(): number {
    return this.#endsAt;
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  get asked(): boolean {
    return this.#requestsOut > 0;
  }

  start(): void {
    this.#endsAt = this.#clock.now() + this.#total;
    for (const signal of this.#signals) watchSignal(signal, this);
  }

  /** Whoever made the call says when it is over. */
  end(): void {
    this.#countdown?.stop();
    this.#isOver = true;
    for (const signal of this.#signals) unwatchSignal(signal, this);
  }

  /** Starts its timer, if that has not been done. */
  arm(): void {
    if (this.#countdown || this.#isOver || this.#endsAt === Infinity) return;
    this.#countdown = new Countdown(this.#clock, this.#endsAt - this.#clock.now(), () => this.#expire(), this);
  }

  protected override onWait(until: number): void {
    if (until >= this.#endsAt) this.arm();
  }

  /** A request has left (1), or its attempt has ended (-1). */
  countRequests(change: 1 | -1): void {
    this.#requestsOut += change;
  }

  /** On a busy event loop the deadline can pass before its timer runs. A write must not start then. */
  check(now: number): void {
    if (now >= this.endsAt) this.#expire();
    this.askVeto();
  }

  askVeto(): void {
    const reason = this.veto?.();
    if (reason) this.cancel(reason);
  }

  /** Time in which an upload kept moving does not count toward the deadline. */
  extend(by: number): void {
    this.#endsAt += by;
    this.#countdown?.extend(by);
  }

  /** The caller holds a body that may last for ever. */
  lift(): void {
    this.#endsAt = Infinity;
    this.#countdown?.stop();
  }

  override limitWait(name: string): Countdown | undefined {
    if (this.endsAt !== Infinity) return undefined;
    const summary = `timed out: its ${name} callback did not answer within ${formatDuration(longestCallback)}`;
    return new Countdown(this.#clock, longestCallback, () => this.#expire(summary), asked);
  }

  #expire(summary = `timed out after ${formatDuration(this.#total)} in all`): void {
    this.cancel(stopped('deadline', { kind: 'timeout', code: 'DEADLINE_EXCEEDED', summary }));
  }
}

export function deadline<Input extends { readonly call: { readonly deadline: Deadline } }>(
  next: (attempt: Input) => Promise<Outcome>,
): typeof next {
  return (attempt) => {
    const { deadline } = attempt.call;
    deadline.start();
    return deadline.reason ? Promise.resolve(deadline.reason) : next(attempt);
  };
}
