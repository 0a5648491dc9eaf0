import pRetry from 'p-retry';
import type { Attempt, Call, Stage, Step } from '../call.js';
import { sleep } from '../cancellation.js';
import { consult } from '../consult.js';
import type { Failed, Outcome, Stopped } from '../outcome.js';
import type { Scopes } from '../scopes.js';
import { attemptLimit } from '../settings.js';
import type { StopReason } from '../vocabulary.js';
import type { Budget } from './budget.js';
import { describeOutcome } from './record.js';

// p-retry counts the attempts and runs the loop. It is told of a failure by this error alone, since it would not
// retry a TypeError. It gets no signal, since it would drop a success that an abort follows closely, and no delay,
// since it lets no callback choose one.
const attemptFailed = new Error('The attempt failed.');

const always = (): boolean => true;

/** Repeats failed attempts until one succeeds or the call must stop. */
export function retry(budgets?: Scopes<Budget>): Stage {
  return (next) => (attempt) => new RetryLoop(attempt, next, budgets).run();
}

class RetryLoop<Input extends Attempt> {
  readonly #attempt: Input;
  readonly #call: Call;
  readonly #next: Step<Input>;
  readonly #budgets: Scopes<Budget> | undefined;
  #lastFailure: Failed | undefined;
  #end: Stopped | undefined;
  #number = 0;
  #wait = 0;
  #holdsToken = false;

  constructor(attempt: Input, next: Step<Input>, budgets: Scopes<Budget> | undefined) {
    this.#attempt = attempt;
    this.#call = attempt.call;
    this.#next = next;
    this.#budgets = budgets;
  }

  async run(): Promise<Outcome> {
    const limit = attemptLimit(this.#call.policy);
    // A transfer that got further leaves the loop and starts a new one, as if its last attempt had been the first.
    for (let spent = 0; ; spent = 1) {
      try {
        return await pRetry(() => this.#try(), {
          retries: limit - spent - 1,
          minTimeout: 0,
          // These five change nothing, but p-retry would add them to its copy of the options, which is slow in V8.
          factor: 1,
          maxTimeout: 0,
          maxRetryTime: Infinity,
          randomize: false,
          shouldConsumeRetry: always,
          onFailedAttempt: async ({ attemptNumber, retriesLeft }) => {
            const failed = this.#lastFailure;
            if (!failed || this.#end) return;
            this.#end = await (failed.progressed
              ? this.#prepareRetry(failed, 1, limit - 1)
              : this.#prepareRetry(failed, attemptNumber + spent, retriesLeft));
          },
          shouldRetry: ({ error }) => error === attemptFailed && !this.#end && !this.#lastFailure?.progressed,
        });
      } catch (error) {
        if (error !== attemptFailed) throw error;
        if (this.#end) return this.#end;
      }
    }
  }

  async #try(): Promise<Outcome> {
    const earlier = this.#lastFailure;
    this.#lastFailure = undefined;
    this.#number++;
    const attemptsBefore = this.#call.attempts.length;
    const outcome = await this.#next(this.#attempt);
    // A retry keeps its token unless it did some good, or was never made.
    const didGood = outcome.kind === 'succeeded' || (outcome.kind === 'failed' && outcome.progressed);
    if (didGood || this.#call.attempts.length === attemptsBefore) this.#returnToken();
    this.#holdsToken = false;
    if (outcome.kind === 'failed') {
      this.#lastFailure = outcome;
      throw attemptFailed;
    }
    if (outcome.kind === 'stopped') return earlier ? this.#interrupted(earlier, outcome) : outcome;
    this.#budgets?.peek(this.#call.scope)?.earn();
    return outcome;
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
