import type { Call } from '../call/call.js';
import { longer, type Failed, type Stopped } from '../outcome/outcome.js';
import { isIdempotentMethod } from '../outcome/verdict.js';
import { formatDuration } from '../time/duration.js';
import {
  AbortError,
  CallError,
  CircuitOpenError,
  HttpError,
  NetworkError,
  repeatable,
  ResponseError,
  ThrottledError,
  TimeoutError,
} from '../errors/classes.js';
import { screenRequestId } from '../errors/request-id.js';

const classes = {
  network: NetworkError,
  timeout: TimeoutError,
  abort: AbortError,
  circuit: CircuitOpenError,
  throttled: ThrottledError,
  response: ResponseError,
  http: CallError,
  local: CallError,
  thrown: CallError,
} as const;

/**
 * The error for an outcome. Call it from the async function that the user awaits: the stack then reaches
 * their code, and a call that succeeds never pays for one.
 */
export function toError(call: Call, outcome: Failed | Stopped): CallError {
  const { fault, reply } = outcome;
  screenRequestId(call, outcome);
  // Whatever ended the call, whoever tries again must still keep a wait that one of its attempts was told.
  const retryAfter = longer(outcome.retryAfter, call.waitLeft());
  const request = call.summary;
  const subject = request ? `${request.method} ${request.url}` : 'The work';
  const detail = fault.kind === 'http' ? call.detailOf?.(outcome) : undefined;
  const isNews = detail !== undefined && !fault.summary.includes(detail);
  const sentences = [`${subject} ${fault.summary}${isNews ? `: ${detail}` : ''}.`];
  if (outcome.kind === 'stopped') sentences.push(whyStopped(call, outcome), whetherActed(call, outcome));
  const message = sentences.filter(Boolean).join(' ');
  const details = {
    code: fault.code,
    effect: call.history.effect,
    // A failed attempt is shown only to a policy, which is the one that may stop it.
    stopReason: outcome.kind === 'stopped' ? outcome.stopReason : 'policy',
    attempts: [...call.history.attempts],
    request,
    retryAfter,
    response: reply,
    cause: fault.cause,
    issues: fault.issues,
  } as const;
  const error =
    fault.kind === 'http' && reply
      ? new HttpError(message, { ...details, response: reply })
      : new classes[fault.kind](message, details);
  const value = !request || (call.safety.safe && (call.reads || isIdempotentMethod(request.method)));
  return Object.defineProperty(error, repeatable, { value });
}

/** Whether making the error's call anew would do no harm. Of an error that was built by hand, only the method tells. */
export function isRepeatable(error: CallError): boolean {
  return error[repeatable] ?? (!error.request || isIdempotentMethod(error.request.method));
}

function whyStopped(call: Call, { stopReason, fault, retryAfter }: Stopped): string {
  const count = call.history.attempts.length;
  if (count === 0 || fault.kind === 'abort' || fault.kind === 'local') return '';
  const lead = count === 1 ? 'Not retried' : `Stopped after ${count} attempts`;
  const asked = retryAfter === undefined ? undefined : `the server asked to wait ${formatDuration(retryAfter)}`;
  switch (stopReason) {
    case 'not-retryable':
    case 'aborted':
      return `${lead}: a retry would not help.`;
    case 'unsafe':
      return `${lead}: the server ${call.history.effect === 'applied' ? 'has' : 'may have'} acted on it. Set idempotencyKey or idempotent if repeating is safe.`;
    case 'not-replayable':
      return `${lead}: ${call.safety.obstacle}.`;
    case 'attempts':
      return count === 1 ? `${lead}: retries are off.` : `Gave up after ${count} attempts.`;
    case 'deadline':
      return `${lead}: ${asked ? `${asked}, and ` : ''}timeout.total leaves no time for another attempt.`;
    case 'retry-after':
      return `${lead}: ${asked}, which is more than retry.maxRetryAfter.`;
    case 'budget':
      return `${lead}: so many calls are failing that the retry budget is spent.`;
    case 'circuit-open':
      return `${lead}: the circuit breaker is open.`;
    case 'throttled':
      return `${lead}: a pause or limit would not let another attempt out in time.`;
    case 'policy':
      return `${lead}: the retry policy said no.`;
  }
}

function whetherActed(call: Call, { stopReason }: Stopped): string {
  const reads = call.summary === undefined || call.reads;
  if (reads || call.history.effect === 'none' || stopReason === 'unsafe') return '';
  return call.history.effect === 'applied' ? 'The server has acted on it.' : 'The server may have acted on it.';
}
