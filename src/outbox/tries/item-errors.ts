import { CallError } from '../../policy/errors/classes.js';
import { OutboxError } from '../errors.js';
import type { ItemError } from '../vocabulary.js';

// What is kept of a failure.

export const leaseExpired = ofOutbox(
  'LEASE_EXPIRED',
  'The worker that was sending this item fell silent, as in a crash. The server may have acted on it.',
);

export const cancelled = ofOutbox('CANCELLED', 'The item was cancelled.');

export const resultNotKept = ofOutbox(
  'RESULT_NOT_KEPT',
  "The item was delivered, but the sender's result function threw, or gave something other than JSON's own values.",
);

export function expired(last: ItemError | undefined): ItemError {
  return ofOutbox('EXPIRED', `The item could not be sent before it expired.${last ? ` ${last.message}` : ''}`);
}

function ofOutbox(code: string, message: string): ItemError {
  return { name: 'OutboxError', code, message };
}

export function describeError({ name, code, message, response, requestId }: CallError): ItemError {
  return { name, code, message, ...(response && { status: response.status }), ...(requestId && { requestId }) };
}

export function describeStatus(status: number): ItemError {
  return { name: 'HttpError', code: 'HTTP_ERROR', message: `The sender was answered ${status}.`, status };
}

/** Its message can hold anything, so only a class and a code that look like one are kept. */
export function describeForeign(thrown: unknown): ItemError {
  const given = Object(thrown) as { name?: unknown; code?: unknown };
  const name =
    typeof given.name === 'string' && /^[A-Za-z]{0,50}(?:Error|Exception)$/.test(given.name) ? given.name : 'Error';
  const code = typeof given.code === 'string' && /^E[A-Z_]{2,40}$/.test(given.code) ? ` (${given.code})` : '';
  return {
    name,
    code: 'SENDER_FAILED',
    message: `The sender threw ${name}${code}, which does not say whether the server acted.`,
  };
}

/** Stripe's SDK keeps the cause as `detail`, and Slack's as `original`. */
export function callErrorIn(thrown: unknown, depth = 0): CallError | undefined {
  if (thrown instanceof CallError) return thrown instanceof OutboxError ? undefined : thrown;
  const { cause, detail, original } = Object(thrown) as Record<string, unknown>;
  return depth < 5 ? callErrorIn(cause ?? detail ?? original, depth + 1) : undefined;
}

/** An error with a system's code, or the marks of nodemailer or the AWS SDK, tells of a request that we did not make. */
export function isOfAnotherClient(thrown: unknown, depth = 0): boolean {
  const { code, cause, responseCode, $metadata } = Object(thrown) as Record<string, unknown>;
  if ((typeof code === 'string' && /^(?:E[A-Z]{3,}|UND_ERR_\w+)$/.test(code)) || (responseCode ?? $metadata))
    return true;
  return cause !== undefined && depth < 5 && isOfAnotherClient(cause, depth + 1);
}
