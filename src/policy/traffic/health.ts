import { blame, recently, smoothing } from '../tuning.js';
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
  /** The failures since the last good answer: how many, when the first came, its call, and whether other calls have failed too. */
  failing: { count: number; readonly since: number; readonly callId: number; shared: boolean } | undefined;
  /** The recent share of failures, up to the last good answer. */
  #failureRate = 0;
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

  /** Failures that come all at once after good answers are a blip, however many they are. */
  failsOften(now: number): boolean {
    return this.#failureRate > blame.oftenFailing || now - (this.failing?.since ?? now) > recently;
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
    const beforeThis = 1 - (1 - this.#failureRate) * (1 - smoothing) ** (this.failing?.count ?? 0);
    this.#failureRate = beforeThis * (1 - smoothing);
    this.failing = undefined;
    this.goodput.mark(now);
  }

  down(callId: number, now: number): void {
    this.failing ??= { count: 0, since: now, callId, shared: false };
    this.failing.count++;
    this.failing.shared ||= callId !== this.failing.callId;
  }
}
