import type { Step } from '../../policy/call/attempt.js';
import { describeOutcome } from '../../policy/call/history.js';
import type { PreparedAttempt } from '../call/http-attempt.js';
import { copyHeaders } from '../request/headers.js';
import { shielded } from './events.js';
import type { CallTelemetry } from './telemetry.js';

export function traceAttempt(next: Step<PreparedAttempt>): Step<PreparedAttempt> {
  async function traced(attempt: PreparedAttempt, telemetry: CallTelemetry): ReturnType<typeof next> {
    const headers = copyHeaders(attempt.headers);
    const end = shielded(() => telemetry.startAttempt(attempt.call.history.attempts.length, headers));
    const outcome = await next({ ...attempt, headers });
    shielded(() => end?.(describeOutcome(outcome)));
    return outcome;
  }
  return (attempt) => (attempt.call.telemetry ? traced(attempt, attempt.call.telemetry) : next(attempt));
}
