import type { TimeLimit } from '../../policy/call/attempt-timeout.js';
import { Countdown } from '../../policy/time/clock.js';
import type { HttpAttempt } from '../http-attempt.js';
import type { Transfer } from '../transfer/transfer.js';

/** Whoever means to read a streamed body has begun by now. */
const timeToBeginReading = 100;

/**
 * Keeps a streamed reply's time. The limit is on the server's silence, and stands still while the reader is behind.
 * A reader who has not begun, or who has taken nothing for as long as an attempt may take, holds no slot.
 */
export class ReaderWatch {
  readonly #attempt: HttpAttempt;
  readonly #transfer: Transfer;
  readonly #limit: TimeLimit;
  #isBehind = false;
  #absence: Countdown | undefined;

  constructor(attempt: HttpAttempt, transfer: Transfer, limit: TimeLimit) {
    const { destination } = (this.#transfer = transfer);
    this.#attempt = attempt;
    this.#limit = limit;
    limit.limitSilence(destination.silence);
    transfer.holdsSlot = attempt.progress.slot !== undefined;
    if (transfer.holdsSlot) this.#look(timeToBeginReading, () => destination.isUnread?.());
  }

  get isBehind(): boolean {
    return this.#isBehind;
  }

  onData(): void {
    if (!this.#isBehind) this.#limit.restart();
  }

  onBehind(): void {
    this.#isBehind = true;
    this.#limit.stop();
  }

  onCaughtUp(): void {
    this.#isBehind = false;
    this.#limit.restart();
    this.#absence?.restart();
  }

  stop(): void {
    this.#absence?.stop();
    this.#transfer.holdsSlot = false;
  }

  #look(after: number, isGone: () => boolean | undefined): void {
    const { call, progress } = this.#attempt;
    this.#absence = new Countdown(call.clock, after, () => {
      if (!isGone()) return this.#look(call.policy.timeout.attempt, () => this.#isBehind);
      this.#transfer.holdsSlot = false;
      progress.unread();
    });
  }
}
