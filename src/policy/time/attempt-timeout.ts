import type { Attempt, Step } from '../call/attempt.js';
import { stopped, type Stopped } from '../call/outcome.js';
import { Cancellation } from './cancellation.js';
import { Countdown } from './clock.js';
import { formatDuration } from './duration.js';

/** An attempt's own time limit. It is cancelled when that runs out, and whenever the attempt is. */
export class TimeLimit extends Cancellation {
  readonly countdown: Countdown;

  #length: number;
  #ranOut = 'timed out after';

  constructor({ call, progress }: Attempt) {
    super();
    this.#length = call.policy.timeout.attempt;
    let excused = false;
    const runOut = (stalled: boolean): void => {
      // Our own stall kept the request from leaving, so the server has not had its time yet.
      if (stalled && !progress.asked && !excused) {
        excused = true;
        return this.countdown.restart();
      }
      const summary = `${this.#ranOut} ${formatDuration(this.#length)}`;
      this.cancel(stopped('deadline', { kind: 'timeout', code: 'ATTEMPT_TIMEOUT', summary }));
    };
    this.countdown = new Countdown(call.clock, this.#length, runOut, progress);
  }

  /** From now on it limits the silence between bytes, and whoever gets them restarts it. */
  limitSilence(length = this.#length): void {
    this.#length = length;
    this.#ranOut = 'timed out: the reply stalled for';
    this.countdown.restart(length);
  }
}

/** Gives each attempt a fresh timer, which cancels that attempt and no other. */
export function attemptTimeout<Input extends Attempt, Result>(
  next: (attempt: Input, limit: TimeLimit) => Promise<Result>,
): Step<Input, Result> {
  return async (attempt) => {
    const limit = new TimeLimit(attempt);
    const cancel = (reason: Stopped): void => limit.cancel(reason);
    attempt.cancellation.listen(cancel);
    try {
      return await next(attempt, limit);
    } finally {
      limit.countdown.stop();
      attempt.cancellation.unlisten(cancel);
    }
  };
}
