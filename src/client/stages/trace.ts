import type { Step } from '../../policy/call/attempt.js';
import { describeOutcome } from '../../policy/outcome/history.js';
import type { PreparedAttempt } from '../http-attempt.js';
import type { SendHop } from '../exchange/hop.js';
import { copyHeaders } from '../request/headers.js';
import { shielded } from '../observe/events.js';
import type { AttemptTelemetry, CallTelemetry } from '../observe/telemetry.js';

/** What the trace stage hands inward, for `traceHop`. */
interface Traced {
  readonly trace?: AttemptTelemetry | undefined;
}

export function traceAttempt(next: Step<PreparedAttempt>): Step<PreparedAttempt> {
  async function traced(attempt: PreparedAttempt, telemetry: CallTelemetry): ReturnType<typeof next> {
    const headers = copyHeaders(attempt.headers);
    const trace = shielded(() => telemetry.startAttempt(attempt.call.history.attempts.length, headers));
    const inner: PreparedAttempt & Traced = { ...attempt, headers, trace };
    const outcome = await next(inner);
    shielded(() => trace?.end(describeOutcome(outcome)));
    return outcome;
  }
  return (attempt) => (attempt.call.telemetry ? traced(attempt, attempt.call.telemetry) : next(attempt));
}

export function traceHop(send: SendHop): SendHop {
  return (attempt: PreparedAttempt & Traced, hop, limit) => {
    const { trace } = attempt;
    const traced = trace && shielded(() => trace.startHop(hop.headers));
    if (!traced) return send(attempt, hop, limit);
    const uncover = (): void => traced.uncover();
    return traced
      .cover(() => send(attempt, { ...hop, headers: traced.headers, onSent: uncover }, limit))
      .finally(uncover);
  };
}
