import type { Attempt } from '../call/attempt.js';
import { stopped, type Outcome, type Stopped } from '../call/outcome.js';
import { formatDuration } from '../time/duration.js';

/** How long a server takes to do what is asked: a running mean and deviation, as TCP keeps for its round trips. */
export class ReplyTime {
  #usual: number | undefined;
  #deviation = 0;

  /** `undefined` until something has succeeded. */
  get usual(): number | undefined {
    return this.#usual;
  }

  learn(outcome: Outcome, duration: number): void {
    const usual = this.#usual;
    // An attempt that the deadline cut shows only that the reply would have taken longer.
    const cutLate =
      outcome.kind === 'failed' && outcome.fault.code === 'DEADLINE_EXCEEDED' && duration > (usual ?? Infinity);
    if (outcome.kind !== 'succeeded' && !cutLate) return;
    if (usual === undefined) return void (this.#usual = duration);
    this.#deviation += (Math.abs(duration - usual) - this.#deviation) / 8;
    this.#usual = usual + (duration - usual) / 8;
  }

  /** The time that a call with this deadline should have left. An uneven server never claims more than half. */
  needed(total: number): number {
    const plain = (this.#usual ?? 0) * 1.2;
    return Math.max(plain, Math.min(plain + 4 * this.#deviation, total / 2));
  }
}

/**
 * Refuses an attempt whose waits have left it too little time to be answered. Under overload every call in a queue
 * comes to that, so that none would succeed, and each write would end in doubt.
 */
export function tooLittleTime({ call, progress }: Attempt, replyTime: ReplyTime): Stopped | undefined {
  const retriesAWrite = !call.safety.safe && call.history.attempts.length > 0;
  if (!progress.hasQueued && !retriesAWrite) return undefined;
  const left = call.remaining();
  if (left >= replyTime.needed(call.policy.timeout.total)) return undefined;
  const usual = formatDuration(replyTime.usual ?? 0);
  const summary = `was not sent: waiting for its turn left it ${formatDuration(left)}, and a reply takes about ${usual}`;
  return stopped(progress.hasQueued ? 'throttled' : 'deadline', { kind: 'throttled', code: 'QUEUE_FULL', summary });
}
