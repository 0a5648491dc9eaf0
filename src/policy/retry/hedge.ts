import { anotherAttempt, type Attempt, type Stage, type Step } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { longer, type Outcome, type Stopped } from '../outcome/outcome.js';
import { aborted, Cancellation } from '../time/cancellation.js';
import { Countdown } from '../time/clock.js';
import type { Groups } from '../traffic/groups.js';
import type { Budget } from './budget.js';

const overtaken = aborted(undefined, 'was overtaken by its other copy');

/** Sends one more copy of a safe call that is slow to be answered. A call is hedged once at most. */
export function hedge(budgets?: Groups<Budget>): Stage {
  return (next) => (attempt) => {
    const { call } = attempt;
    const settings = call.policy.hedge;
    if (!settings || !call.safety.safe || !call.hedgeable || call.history.hedged) return next(attempt);
    return race(attempt, next, settings.after, budgets);
  };
}

async function race<Input extends Attempt>(
  attempt: Input,
  next: Step<Input>,
  after: number,
  budgets: Groups<Budget> | undefined,
): Promise<Outcome> {
  const { call } = attempt;
  const [original, copy] = [new Cancellation(), new Cancellation()];
  const cancelBoth = (reason: Stopped): void => {
    original.cancel(reason);
    copy.cancel(reason);
  };
  const run = async (input: Input): Promise<Outcome> => {
    const outcome = await next(input);
    if (isFinal(outcome, call)) cancelBoth(overtaken);
    return outcome;
  };

  let countdown: Countdown | undefined;
  let copyStarted = false;
  let second: Promise<Outcome | undefined> | undefined;
  const sendCopy = async (): Promise<Outcome | undefined> => {
    if (!call.safety.safe || call.waitLeft() || (budgets && !budgets.get(call.scope, call).take(false)))
      return undefined;
    call.history.hedged = true;
    const input = anotherAttempt({ ...attempt, cancellation: copy, hedge: true });
    input.progress.onStart = () => (copyStarted = true);
    const outcome = await run(input);
    if (copyStarted) return outcome;
    budgets?.peek(call.scope)?.giveBack();
    return undefined;
  };
  // Time spent in a queue says nothing about the server, so the count begins when the attempt does.
  attempt.progress.onStart = () =>
    (countdown = new Countdown(call.clock, after, () => void (second = sendCopy()), attempt.progress));

  attempt.cancellation.listen(cancelBoth);
  try {
    const first = await run({ ...attempt, cancellation: original });
    countdown?.stop();
    // A copy that has not started is of no use now, and could go out before a wait that the server has just named.
    if (!copyStarted) copy.cancel(overtaken);
    const other = await second;
    if (!other) return first;
    const outcome = better(first, other, call);
    // Whichever copy speaks for the call, a wait that either was told still binds it.
    return outcome.kind === 'failed'
      ? { ...outcome, retryAfter: longer(outcome.retryAfter, call.waitLeft()) }
      : outcome;
  } finally {
    countdown?.stop();
    attempt.cancellation.unlisten(cancelBoth);
  }
}

/** The server has done what was asked, or has refused a read. It may refuse a write just because the other copy runs. */
function isFinal(outcome: Outcome, { reads }: Call): boolean {
  if (outcome.kind !== 'failed') return outcome.kind === 'succeeded';
  return outcome.verdict === 'success' || (outcome.verdict === 'rejected' && reads);
}

function better(first: Outcome, second: Outcome, call: Call): Outcome {
  if (isFinal(first, call) || isFinal(second, call)) return isFinal(first, call) ? first : second;
  if (first.kind !== 'failed' || second.kind !== 'failed') return first.kind === 'stopped' ? first : second;
  if (first.retryAfter !== second.retryAfter)
    return (second.retryAfter ?? -1) > (first.retryAfter ?? -1) ? second : first;
  // A copy that left a redirect to the other has nothing to tell.
  return first.fault.kind === 'response' ? second : first;
}
