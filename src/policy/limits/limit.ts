import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { stopped, type Stopped } from '../outcome/outcome.js';
import type { Permit } from '../call/progress.js';
import type { WaitReason } from '../events.js';
import type { Clock } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import { Queue } from './queue.js';

/** An attempt may go on (`undefined`), or is refused, at once or after a wait. */
export type Passage = Promise<Stopped | undefined> | Stopped | undefined;

/** Something that can make an attempt wait at the gate. A subclass says only when there is room, and what using it costs. */
export abstract class Limit {
  readonly queue: Queue;
  protected readonly clock: Clock;

  constructor(reason: WaitReason, clock: Clock, capacity?: number) {
    this.queue = new Queue(reason, clock, capacity);
    this.clock = clock;
  }

  /** How long until there is room for one more attempt: 0 or less if there is now, `Infinity` until `serve` is called. */
  protected abstract delay(now: number): number;

  /** Uses that room. */
  protected abstract take(now: number): Permit | undefined;

  /** The refusal for a call that plainly could not wait long enough. */
  protected tooLate?(call: Call, now: number): Stopped | undefined;

  pass(attempt: Attempt): Passage {
    const now = this.clock.now();
    if (this.queue.size === 0 && this.delay(now) <= 0) return attempt.progress.hold(this.take(now));
    const passage = this.tooLate?.(attempt.call, now) ?? this.queue.join(attempt);
    if (this.queue.size === 1) this.serve();
    return passage;
  }

  /** Lets through as many as there is room for. Room passes straight to them, so that no newcomer can take it first. */
  protected serve(): void {
    const now = this.clock.now();
    while (this.queue.size > 0 && this.delay(now) <= 0) this.queue.release()?.progress.hold(this.take(now));
    if (this.queue.size > 0) this.queue.wakeAfter(this.delay(now), () => this.serve());
  }
}

/** The refusal for a call that would have to wait past its deadline. */
export function pastDeadline(code: 'PAUSED' | 'RATE_LIMITED', wait: number, retryAfter = wait): Stopped {
  const obstacle =
    code === 'PAUSED' ? 'a throttled reply has paused calls like it for another' : 'the rate limit would hold it for';
  const summary = `was not sent: ${obstacle} ${formatDuration(wait)}, past its deadline`;
  return stopped('throttled', { kind: 'throttled', code, summary }, Math.ceil(retryAfter));
}
