import type { Attempt, Step } from '../call/attempt.js';
import { stopped, type Stopped } from '../outcome/outcome.js';
import { Cancellation } from '../time/cancellation.js';
import { Countdown } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';

/** An attempt's own time limit. It is cancelled when that runs out, and whenever the attempt is. */
export class TimeLimit extends Cancellation {
  readonly #attempt: Attempt;
  readonly #countdown: Countdown;
  #length: number;
  #excused = false;
  #limitsSilence = false;

  constructor(attempt: Attempt) {
    super();
    const { call, cancellation, progress } = (this.#attempt = attempt);
    this.#length = call.policy.timeout.attempt;
    this.#countdown = new Countdown(call.clock, this.#length, (stalled) => this.#runOut(stalled), progress);
    cancellation.listen(this.#follow, this.#countdown.endsAt);
  }

  /** From now on it limits the silence between bytes, and whoever gets them restarts it. */
  limitSilence(length = this.#length): void {
    this.#length = length;
    this.#limitsSilence = true;
    this.restart();
  }

  restart(): void {
    this.#attempt.call.deadline.arm();
    this.#countdown.restart(this.#length);
  }

  /** It stands still until it is restarted. */
  stop(): void {
    this.#attempt.call.deadline.arm();
    this.#countdown.stop();
  }

  /** The attempt is over. */
  end(): void {
    this.#countdown.stop();
    this.#attempt.cancellation.unlisten(this.#follow);
  }

  readonly #follow = (reason: Stopped): void => this.cancel(reason);

  /** No retry can follow an unsafe write that has left, so a default limit would only put it in doubt sooner than the user asked. */
  #runsToDeadline(): boolean {
    const { call, progress } = this.#attempt;
    const { timeout, patient } = call.policy;
    const deadlineRules = (timeout.totalIsSet || patient) && !timeout.attemptIsSet;
    return deadlineRules && progress.asked && !call.safety.safe && !call.reads && !this.#limitsSilence;
  }

  #runOut(stalled: boolean): void {
    // Our own stall kept the request from leaving, so the server has not had its time yet.
    if (stalled && !this.#attempt.progress.asked && !this.#excused) {
      this.#excused = true;
      this.#attempt.call.deadline.check(this.#attempt.call.clock.now());
      return this.reason ? undefined : this.restart();
    }
    if (this.#runsToDeadline()) return this.stop();
    const summary = `${this.#limitsSilence ? 'timed out: the reply stalled for' : 'timed out after'} ${formatDuration(this.#length)}`;
    this.cancel(stopped('deadline', { kind: 'timeout', code: 'ATTEMPT_TIMEOUT', summary }));
  }
}

/** Gives each attempt a fresh timer, which cancels that attempt and no other. */
export function attemptTimeout<Input extends Attempt, Result>(
  next: (attempt: Input, limit: TimeLimit) => Promise<Result>,
): Step<Input, Result> {
  return (attempt) => {
    const limit = new TimeLimit(attempt);
    const result = next(attempt, limit);
    const end = (): void => limit.end();
    result.then(end, end);
    return result;
  };
}
