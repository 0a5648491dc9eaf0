import pRetry from 'p-retry';
import type { Attempt, Call, Stage, Step } from '../call/call.js';
import { describeOutcome } from '../call/history.js';
import type { Failed, Outcome, Stopped } from '../call/outcome.js';
import { attemptLimit } from '../options/defaults.js';
import type { Scopes } from '../scopes/scopes.js';
import { sleep } from '../time/cancellation.js';
import type { StopReason } from '../vocabulary.js';
import type { Budget } from './budget.js';
import { consult } from './policy-callbacks.js';

// p-retry counts the attempts and runs the loop. It is told of a failure by this error alone, since it would not
// retry a TypeError. It gets no signal, since it would drop a success that an abort follows closely, and no delay,
// since it lets no callback choose one.
const attemptFailed = new Error('The attempt failed.');

/** Repeats failed attempts until one succeeds or the call must stop. A call that needs no retry builds no loop. */
export function retry(budgets?: Scopes<Budget>): Stage {
  return (next) => async (attempt) => {
    let outcome = await next(attempt);
    let loop: RetryLoop<typeof attempt> | undefined;
    while (outcome.kind === 'failed') outcome = await (loop ??= new RetryLoop(attempt, next, budgets)).run(outcome);
    if (outcome.kind === 'succeeded') budgets?.peek(attempt.call.scope)?.earn();
    return outcome;
  };
}

class RetryLoop<Input extends Attempt> {
  readonly #attempt: Input;
  readonly #call: Call;
  readonly #next: Step<Input>;
  readonly #budgets: Scopes<Budget> | undefined;
  #number = 1;
  #wait = 0;
  #holdsToken = false;

  constructor(attempt: Input, next: Step<Input>, budgets: Scopes<Budget> | undefined) {
    this.#attempt = attempt;
    this.#call = attempt.call;
    this.#next = next;
    this.#budgets = budgets;
  }

  /** Retries after `first`. It returns a failure only if a transfer got further, which earns a new run. */
  async run(first: Failed): Promise<Outcome> {
    let failed = first;
    let end: Stopped | undefined;
    const tryOnce = async (number: number): Promise<Outcome> => {
      if (number > 1) {
        const outcome = await this.#tryAgain(failed);
        if (outcome.kind !== 'failed' || outcome.progressed) return outcome;
        failed = outcome;
      }
      throw attemptFailed;
    };
    try {
      return await pRetry(tryOnce, {
        retries: attemptLimit(this.#call.policy) - 1,
        minTimeout: 0,
        onFailedAttempt: async ({ error, attemptNumber, retriesLeft }) => {
          if (error !== attemptFailed) throw error;
          end = await this.#prepareRetry(failed, attemptNumber, retriesLeft);
        },
        shouldRetry: () => end === undefined,
      });
    } catch (error) {
      if (end) return end;
      throw error;
    }
  }

  async #tryAgain(earlier: Failed): Promise<Outcome> {
    this.#number++;
    const attemptsBefore = this.#call.attempts.length;
    const outcome = await this.#next(this.#attempt);
    // A retry keeps its token unless it did some good, or was never made.
    const didGood = outcome.kind === 'succeeded' || (outcome.kind === 'failed' && outcome.progressed);
    if (didGood || this.#call.attempts.length === attemptsBefore) this.#returnToken();
    this.#holdsToken = false;
    return outcome.kind === 'stopped' ? this.#interrupted(earlier, outcome) : outcome;
  }

  /** Decides, and waits. Resolves to the call's end if no retry follows. */
  async #prepareRetry(failed: Failed, failures: number, attemptsLeft: number): Promise<Stopped | undefined> {
    const call = this.#call;
    if (call.cancellation.reason) return this.#interrupted(failed, call.cancellation.reason);
    const decision = await consult(call, this.#number, {
      failed,
      settings: call.policy.retryIsOn ? call.policy.retry : { ...call.policy.retry, policies: [] },
      failures,
      attemptsLeft,
      previousWait: this.#wait,
      remaining: call.remaining(),
      safe: call.safe,
      replayable: call.notReplayable === undefined,
      random: call.clock.random(),
    });
    if ('kind' in decision) return this.#interrupted(failed, decision);
    if (!decision.retry) return endWith(failed, decision.stopReason);

    if (this.#budgets && failed.verdict !== 'throttled') {
      this.#holdsToken = this.#budgets.get(call.scope).take();
      if (!this.#holdsToken) return endWith(failed, 'budget');
    }
    this.#wait = decision.wait;
    this.#announce(failed);
    const interruption = await sleep(call.clock, decision.wait, call.cancellation);
    if (!interruption) return undefined;
    this.#returnToken();
    return this.#interrupted(failed, interruption);
  }

  #announce(failed: Failed): void {
    const { attempts, emit, summary: request, id: callId, scope } = this.#call;
    const [wait, last] = [this.#wait, attempts.at(-1)];
    if (last) last.wait = wait;
    if (!emit || !request) return;
    const { verdict } = failed;
    emit({
      type: 'retry',
      callId,
      request,
      scope,
      attempt: attempts.length,
      ...describeOutcome(failed),
      verdict,
      wait,
    });
  }

  /** A refusal or the deadline is why retrying stopped, but the last real failure is what the caller needs to see. */
  #interrupted(failed: Failed, interruption: Stopped): Stopped {
    const { kind } = interruption.fault;
    if (kind === 'abort' || kind === 'local' || kind === 'response') return interruption;
    return endWith(failed, interruption.stopReason, interruption.retryAfter);
  }

  #returnToken(): void {
    if (this.#holdsToken) this.#budgets?.peek(this.#call.scope)?.giveBack();
    this.#holdsToken = false;
  }
}

function endWith({ fault, reply, retryAfter }: Failed, stopReason: StopReason, wait = retryAfter): Stopped {
  return { kind: 'stopped', stopReason, fault, reply, retryAfter: wait };
}
