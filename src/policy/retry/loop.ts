import pRetry, { AbortError as EndOfLoop } from 'p-retry';
import { anotherAttempt, type Attempt, type Stage, type Step } from '../call/attempt.js';
import { aboutCall, type Call } from '../call/call.js';
import { describeOutcome } from '../outcome/history.js';
import { stopped, type Failed, type Outcome, type Stopped } from '../outcome/outcome.js';
import { debug } from '../debug/log.js';
import { attemptLimit, longestRetryAfter } from '../options/defaults.js';
import { sleep } from '../time/cancellation.js';
import type { Groups } from '../traffic/groups.js';
import type { Traffic } from '../traffic/traffic.js';
import { recently } from '../tuning.js';
import type { StopReason } from '../vocabulary.js';
import { AttemptCount } from './attempt-count.js';
import type { Budget } from './budget.js';
import { askPolicies } from './policy-callbacks.js';

const noToken = stopped('budget', { kind: 'throttled', code: 'QUEUE_FULL', summary: 'was not retried' });

/** How p-retry is told of an outcome. It takes only errors, and would not retry a TypeError. */
class Thrown<Of extends Outcome> extends Error {
  readonly outcome: Of;

  constructor(outcome: Of) {
    super('The attempt failed.');
    this.outcome = outcome;
  }
}

/** Repeats failed attempts until one succeeds or the call must stop. A call that needs no retry builds no loop. */
export function retryLoop(traffic: Groups<Traffic>, budgets?: Groups<Budget>): Stage {
  const end = (call: Call, outcome: Outcome): Outcome => {
    if (outcome.kind === 'succeeded') budgets?.peek(call.scope)?.earn();
    return outcome;
  };
  async function repeat<Input extends Attempt>(attempt: Input, next: Step<Input>, first: Failed): Promise<Outcome> {
    const loop = new RetryLoop(attempt, next, traffic, budgets);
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
  readonly #traffic: Groups<Traffic>;
  readonly #budgets: Groups<Budget> | undefined;
  #failures = 0;
  #wait = 0;
  #holdsToken = false;
  #paysOnStart = false;

  constructor(attempt: Input, next: Step<Input>, traffic: Groups<Traffic>, budgets: Groups<Budget> | undefined) {
    this.#attempt = attempt;
    this.#call = attempt.call;
    this.#next = next;
    this.#traffic = traffic;
    this.#budgets = budgets;
  }

  /**
   * Retries after `first`. It returns a failure only if a transfer got further, which earns a new run.
   *
   * p-retry gets no signal, since it would drop a success that an abort follows closely, and no delay, since it lets
   * no callback choose one.
   */
  async run(first: Failed): Promise<Outcome> {
    const call = this.#call;
    if (first.progressed) call.history.progressedAt = call.clock.now();
    const count = new AttemptCount(call);
    const limit = attemptLimit(call.policy);
    let [failed, failures] = [first, 0];
    // Backoff grows no further than in an ordinary call, so that a patient one soon sees a recovery.
    const prepareRetry = (attemptsLeft: number): Promise<Stopped | undefined> =>
      this.#prepareRetry(failed, Math.min(++failures, limit), attemptsLeft);
    /** One attempt as p-retry counts them, with the free ones that come before it. */
    const tryUntilCounted = async (number: number): Promise<Outcome> => {
      for (;;) {
        const outcome = await this.#tryAgain(failed);
        if (outcome.kind !== 'failed' || outcome.progressed) return outcome;
        if (!count.isFree((failed = outcome), this.#traffic.get(call.scope, call))) return failed;
        const end = await prepareRetry(limit - number + 1);
        if (end) return end;
      }
    };
    const tryOnce = async (number: number): Promise<Outcome> => {
      if (number === 1) throw new Thrown(first);
      const outcome = await tryUntilCounted(number).catch((bug: Error) => Promise.reject(new EndOfLoop(bug)));
      if (outcome.kind === 'failed' && !outcome.progressed) throw new Thrown(outcome);
      return outcome;
    };
    try {
      return await pRetry(tryOnce, {
        retries: limit - 1,
        minTimeout: 0,
        onFailedAttempt: async ({ retriesLeft }) => {
          const end = await prepareRetry(retriesLeft);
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
    const attempt = anotherAttempt(this.#attempt);
    if (this.#paysOnStart) attempt.progress.pay = () => (this.#takeToken(false) ? undefined : noToken);
    this.#paysOnStart = false;
    const outcome = await this.#next(attempt);
    // A retry keeps its token unless it did some good, or was never made.
    const didGood = outcome.kind === 'succeeded' || (outcome.kind === 'failed' && outcome.progressed);
    if (didGood || attempts.length === attemptsBefore) this.#returnToken();
    this.#holdsToken = false;
    return outcome.kind === 'stopped' ? interrupted(earlier, outcome) : outcome;
  }

  /** Decides, and waits. Resolves to the call's end if no retry follows. */
  async #prepareRetry(failed: Failed, failures: number, attemptsLeft: number): Promise<Stopped | undefined> {
    const call = this.#call;
    if (call.cancellation.reason) return interrupted(failed, call.cancellation.reason);
    const { retry, retryIsOn, patient } = call.policy;
    const decision = await askPolicies(call, ++this.#failures, {
      failed,
      settings: { ...retry, policies: retryIsOn ? retry.policies : [], maxRetryAfter: longestRetryAfter(call.policy) },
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

    const isPaid = this.#pay(failed, failures === attemptLimit(call.policy));
    if (!isPaid && !patient) return endWith(failed, 'budget');
    this.#wait = isPaid ? decision.wait : Math.max(decision.wait, recently);
    this.#announce(failed);
    debug?.waits(call, this.#wait, this.#wait > decision.wait ? 'retry budget' : decision.reason, failed.retryAfter);
    const interruption = await sleep(call.clock, this.#wait, call.cancellation);
    if (!interruption) return undefined;
    this.#returnToken();
    return interrupted(failed, interruption);
  }

  /**
   * Takes a token, unless something else holds the retry's load down, or takes it elsewhere. Returns whether it may go.
   * `isExtra` says that the call has had its usual number of attempts.
   */
  #pay({ verdict, refusedBy, blame }: Failed, isExtra: boolean): boolean {
    const call = this.#call;
    const { patient } = call.policy;
    const isPaced = refusedBy === 'limiter';
    if (blame === 'endpoint' || (verdict === 'throttled' && (isPaced || !isExtra))) return true;
    // A whole burst can wait at a learned rate, and there are tokens only for the few that are sent at a time.
    this.#paysOnStart = isPaced && !patient;
    return (
      isPaced || this.#takeToken(patient || blame !== undefined || this.#traffic.get(call.scope, call).failsOften(call))
    );
  }

  #takeToken(leaveReserve: boolean): boolean {
    this.#holdsToken = this.#budgets?.get(this.#call.scope, this.#call).take(leaveReserve) ?? false;
    return this.#holdsToken || !this.#budgets;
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
