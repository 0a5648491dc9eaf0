import type { Call, Stage } from '../call/call.js';
import { stopped, type Stopped } from '../call/outcome.js';
import { Countdown } from './clock.js';
import { formatDuration } from './duration.js';
import { unwatchSignal, watchSignal } from './signals.js';

export function deadlinePassed({ policy }: Call): Stopped {
  const summary = `timed out after ${formatDuration(policy.timeout.total)} in all`;
  return stopped('deadline', { kind: 'timeout', code: 'DEADLINE_EXCEEDED', summary });
}

/** Cancels the call at its deadline or on its signal. Everything further in that waits, waits on that. */
export const deadline: Stage = (next) => async (attempt) => {
  const { call } = attempt;
  const { cancellation, signals } = call;
  call.deadline = new Countdown(call.clock, call.policy.timeout.total, () => cancellation.cancel(deadlinePassed(call)));
  for (const signal of signals) watchSignal(signal, cancellation);
  try {
    return cancellation.reason ?? (await next(attempt));
  } finally {
    call.deadline.stop();
    for (const signal of signals) unwatchSignal(signal, cancellation);
  }
};
