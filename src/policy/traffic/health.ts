import { smoothing } from '../tuning.js';
import type { GroupState } from './groups.js';
import { Meter } from './meter.js';
import { ReplyTime } from './reply-time.js';

/** How the recent attempts of one group have gone: those of a scope, a route or a credential. */
export class Health implements GroupState {
  readonly restricting = false;
  readonly replyTime = new ReplyTime();
  readonly goodput = new Meter();
  /** When the last good answer came, and when the latest attempt that has had one began. */
  upAt = -Infinity;
  latestUpStart = -Infinity;
  /** The recent share of failures. */
  failureRate = 0;
  /** The failures since the last good answer: when the first came, its call, and whether other calls have failed too. */
  failing: { readonly since: number; readonly callId: number; shared: boolean } | undefined;
  #begun = 0;
  #ended = 0;
  #latestEnded = 0;

  get busy(): boolean {
    return this.unanswered > 0;
  }

  get unanswered(): number {
    return this.#begun - this.#ended;
  }

  /** The attempts that are unanswered though a later one has ended. Failures are often quick, and these may yet succeed. */
  get overtaken(): number {
    return Math.max(0, this.#latestEnded - this.#ended);
  }

  /** Returns the attempt's number, for `end`. */
  begin(): number {
    return ++this.#begun;
  }

  end(number: number): void {
    this.#ended++;
    if (number > this.#latestEnded) this.#latestEnded = number;
  }

  up(startedAt: number, now: number): void {
    this.upAt = now;
    if (startedAt > this.latestUpStart) this.latestUpStart = startedAt;
    this.failureRate *= 1 - smoothing;
    this.failing = undefined;
    this.goodput.mark(now);
  }

  down(callId: number, now: number): void {
    this.failureRate += (1 - this.failureRate) * smoothing;
    this.failing ??= { since: now, callId, shared: false };
    this.failing.shared ||= callId !== this.failing.callId;
  }
}
