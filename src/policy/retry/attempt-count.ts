import type { Call } from '../call/call.js';
import type { Failed } from '../outcome/outcome.js';
import type { Traffic } from '../traffic/traffic.js';
import { forgetAfter, pace, recently } from '../tuning.js';

/** Decides which of a call's failures use up an attempt. All do if the user has set `retry.attempts`. */
export class AttemptCount {
  readonly #call: Call;
  readonly #firstSentAt: number;
  readonly #firstFailedAt: number;
  #lastFailedAt: number;
  #turnsGiven = 0;

  constructor(call: Call) {
    this.#call = call;
    this.#firstFailedAt = this.#lastFailedAt = call.clock.now();
    this.#firstSentAt = this.#firstFailedAt - call.history.lastDuration;
  }

  /** For each failure after the first. */
  isFree(failed: Failed, traffic: Traffic): boolean {
    const call = this.#call;
    const since = this.#lastFailedAt;
    this.#lastFailedAt = call.clock.now();
    if (call.policy.retry.attemptsIsSet) return false;
    if (call.isPatient() && !this.#isOwn(failed, traffic, since)) return true;
    // A limiter that let others through has only passed this call over. That is bounded, since it may always refuse this one.
    return (
      failed.refusedBy !== undefined &&
      traffic.all.upAt > call.startedAt - recently &&
      this.#turnsGiven++ < pace.freeTurns
    );
  }

  /** Whether it is the call that fails, and not the server. Waiting would then not help. */
  #isOwn({ verdict, blame, reply }: Failed, traffic: Traffic, since: number): boolean {
    if (verdict === 'throttled') return false;
    if (verdict === 'rejected' || verdict === 'success' || blame === 'caller') return true;
    // A gateway speaks for a server that is down with a 502, 503 or 504. A 500 is more often the answer to one request.
    const is500 = reply?.status === 500;
    // In a burst, the calls that show this were already under way: they began after this one, and succeeded after it failed.
    const since500 = traffic.all.upAt >= this.#firstFailedAt ? this.#firstSentAt : this.#firstFailedAt;
    if (traffic.servesLikeCalls(this.#call, is500 ? since500 : since)) return true;
    // It is the last call of its job, or the job has one loop: no other call fails, and others have done well lately.
    const { failing, latestUpStart } = traffic.all;
    return !failing?.shared && latestUpStart > (is500 ? this.#call.startedAt - forgetAfter : this.#firstFailedAt);
  }
}
