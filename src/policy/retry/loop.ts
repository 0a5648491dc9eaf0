import pRetry, { AbortError as EndOfLoop } from 'p-retry';
import { anotherAttempt, type Attempt, type Stage, type Step } from '../call/attempt.js';
import { aboutCall, type Call } from '../call/call.js';
import { describeOutcome } from '../call/history.js';
import type { Failed, Outcome, Stopped } from '../call/outcome.js';
import { debug } from '../debug/log.js';
import { attemptLimit } from '../options/defaults.js';
import type { Scopes } from '../scopes/scopes.js';
import { sleep } from '../time/cancellation.js';
import type { StopReason } from '../vocabulary.js';
import type { Budget } from './budget.js';
import { askPolicies } from './policy-callbacks.js';

/** How p-retry is told of an outcome. It takes only errors, and would not retry a TypeError. */
class Thrown<Of extends Outcome> extends Error {
  readonly outcome: Of;

  constructor(outcome: Of) {
    super('The attempt failed.');
    this.outcome = outcome;
  }
}

/** Repeats failed attempts until one succeeds or the call must stop. A call that needs no retry builds no loop. */
export function retryLoop(budgets?: Scopes<Budget>): Stage {
  const end = (call: Call, outcome: Outcome): Outcome => {
    if (outcome.kind === 'succeeded') budgets?.peek(call.scope)?.earn(call);
    return outcome;
  };
  async function repeat<Input extends Attempt>(attempt: Input, next: Step<Input>, first: Failed): Promise<Outcome> {
    const loop = new RetryLoop(attempt, next, budgets);
    let outcome: Outcome = first;
    while (outcome.kind === 'failed') outcome = await loop.run(outcome);
    return end(attempt.call, outcome);
  }
  return (next) => (attempt) =>
    next(attempt).then((outcome) =>
      outcome.kind === 'failed' ? repeat(attempt, next, outcome) : end(attempt.call, outcome),
    );
}

class RetryLoop<Input extends Attempt> {
  readonly #attempt: Input;
  readonly #call: Call;
  readonly #next: Step<Input>;
  readonly #budgets: Scopes<Budget> | undefined;
  /** The failures of earlier runs. */
  #earlier = 0;
  #wait = 0;
  #holdsToken = false;

  constructor(attempt: Input, next: Step<Input>, budgets: Scopes<Budget> | undefined) {
    this.#attempt = attempt;
    this.#call = attempt.call;
    this.#next = next;
    this.#budgets = budgets;
  }

  /**
   * Retries after `first`. It returns a failure only if a transfer got further, which earns a new run.
   *
   * p-retry gets no signal, since it would drop a success that an abort follows closely, and no delay, since it lets
   * no callback choose one.
   */
  async run(first: Failed): Promise<Outcome> {
    let failed = first;
    const tryOnce = async (number: number): Promise<Outcome> => {
      if (number === 1) throw new Thrown(first);
      const outcome = await this.#tryAgain(failed).catch((bug: Error) => Promise.reject(new EndOfLoop(bug)));
      if (outcome.kind === 'failed' && !outcome.progressed) throw new Thrown((failed = outcome));
      this.#earlier += number - 1;
      return outcome;
    };
    try {
      return await pRetry(tryOnce, {
        retries: attemptLimit(this.#call.policy) - 1,
        minTimeout: 0,
        onFailedAttempt: async ({ attemptNumber, retriesLeft }) => {
          const end = await this.#prepareRetry(failed, attemptNumber, retriesLeft);
          if (end) throw new Thrown(end);
        },
      });
    } catch (error) {
      if (error instanceof Thrown) return error.outcome as Stopped;
      throw error;
    }
  }

  async #tryAgain(earlier: Failed): Promise<Outcome> {
    const { attempts } = this.#call.history;
    const attemptsBefore = attempts.length;
    const outcome = await this.#next(anotherAttempt(this.#attempt));
    // A retry keeps its token unless it did some good, or was never made.
    const didGood = outcome.kind === 'succeeded' || (outcome.kind === 'failed' && outcome.progressed);
    if (didGood || attempts.length === attemptsBefore) this.#returnToken();
    if (this.#holdsToken) this.#budgets?.peek(this.#call.scope)?.lose(this.#call);
    this.#holdsToken = false;
    return outcome.kind === 'stopped' ? interrupted(earlier, outcome) : outcome;
  }

  /** Decides, and waits. Resolves to the call's end if no retry follows. */
  async #prepareRetry(failed: Failed, failures: number, attemptsLeft: number): Promise<Stopped | undefined> {
    const call = this.#call;
    if (call.cancellation.reason) return interrupted(failed, call.cancellation.reason);
    const decision = await askPolicies(call, this.#earlier + failures, {
      failed,
      settings: call.policy.retryIsOn ? call.policy.retry : { ...call.policy.retry, policies: [] },
      failures,
      attemptsLeft,
      previousWait: this.#wait,
      remaining: call.remaining(),
      safe: call.safety.safe,
      replayable: call.safety.obstacle === undefined,
      random: call.clock.random(),
    });
    if ('kind' in decision) return interrupted(failed, decision);
    if (!decision.retry) return endWith(failed, decision.stopReason);

    if (this.#budgets && failed.verdict !== 'throttled' && failed.blame !== 'endpoint') {
      this.#holdsToken = this.#budgets.get(call.scope).take(call);
      if (!this.#holdsToken) return endWith(failed, 'budget');
    }
    this.#wait = decision.wait;
    this.#announce(failed);
    debug?.waits(call, decision.wait, decision.reason, failed.retryAfter);
    const interruption = await sleep(call.clock, decision.wait, call.cancellation);
    if (!interruption) return undefined;
    this.#returnToken();
    return interrupted(failed, interruption);
  }

  #announce(failed: Failed): void {
    const call = this.#call;
    const [wait, attempt] = [this.#wait, call.history.attempts.length];
    call.history.noteWait(wait);
    call.emit?.({
      type: 'retry',
      ...aboutCall(call),
      attempt,
      ...describeOutcome(failed),
      verdict: failed.verdict,
      wait,
    });
  }

  #returnToken(): void {
    if (this.#holdsToken) this.#budgets?.peek(this.#call.scope)?.giveBack();
    this.#holdsToken = false;
  }
}

/** A refusal or the deadline is why retrying stopped, but the last real failure is what the caller needs to see. */
function interrupted(failed: Failed, interruption: Stopped): Stopped {
  const { kind } = interruption.fault;
  if (kind === 'abort' || kind === 'local' || kind === 'response') return interruption;
  return endWith(failed, interruption.stopReason, interruption.retryAfter);
}

function endWith({ fault, reply, raw, retryAfter }: Failed, stopReason: StopReason, wait = retryAfter): Stopped {
  return { kind: 'stopped', stopReason, fault, reply, raw, retryAfter: wait };
}
