import type { Call } from '../../policy/call/call.js';
import { longer } from '../../policy/outcome/outcome.js';
import { isRead } from '../../policy/outcome/verdict.js';
import { CallError } from '../../policy/errors/classes.js';
import { observeCalls, withCallTracking } from '../../policy/any-work/call-observer.js';
import type { Effect } from '../../policy/vocabulary.js';
import { OutboxError } from '../errors.js';
import type { ItemError } from '../vocabulary.js';
import { CallsOfTry } from './calls-of-try.js';
import { askedWaitOf, failedStatusOf, cancelBody } from './replies.js';

/** What one try came to. */
export interface Result {
  /**
   * - `refused`: it was stopped here, before any request.
   * - `failed`: the server did not act, and may later.
   * - `rejected`: it did not act, and would not.
   * - `doubtful`: it may have acted.
   * - `cut off`: it may have acted, and the worker that was sending is gone.
   */
  readonly kind: 'delivered' | 'refused' | 'failed' | 'rejected' | 'doubtful' | 'cut off';
  readonly error?: ItemError | undefined;
  readonly cause?: unknown;
  readonly retryAfter?: number | undefined;
}

/** Calls a sender, and judges what came of it. It never rejects. */
export async function tryToSend(send: () => unknown): Promise<Result> {
  const calls = new CallsOfTry();
  let result: Result;
  try {
    const value = await withCallTracking(async () => await observeCalls(calls, send));
    result = ofValue(value, calls);
    cancelBody(value);
  } catch (error) {
    result = { ...ofThrown(error, calls), cause: error };
  }
  if (result.kind === 'delivered') return result;
  const kind = calls.inDoubt ? 'doubtful' : result.kind;
  return { ...result, kind, retryAfter: longer(result.retryAfter, calls.waitLeft) };
}

function ofValue(value: unknown, calls: CallsOfTry): Result {
  const status = failedStatusOf(value);
  if (status === undefined) return { kind: 'delivered' };
  return { ...ofStatus(status, calls.lastIfFailedWith(status)), retryAfter: askedWaitOf(value) };
}

function ofStatus(status: number, call: Call | undefined): Result {
  const error = { name: 'HttpError', code: 'HTTP_ERROR', message: `The sender was answered ${status}.`, status };
  if (!call) return { kind: 'doubtful', error };
  const { effect, attempts } = call.history;
  return { kind: kindOf(effect, status, isTheWrite(call), attempts.at(-1)?.verdict === 'rejected'), error };
}

/** A foreign error does not say whether the server acted. If it only wraps a call of this try, that call is judged. */
function ofThrown(thrown: unknown, calls: CallsOfTry): Result {
  const { status, statusCode, effect } = Object(thrown) as Record<string, unknown>;
  const known = callErrorIn(thrown);
  const behind = known && calls.behind(known);
  // Our own errors have an effect, and so has the TypeError that `client.fetch` puts around one.
  if (known && (known.effect === effect || behind)) return ofCallError(known, behind);
  const call = calls.lastIfFailedWith(status ?? statusCode);
  return call ? ofStatus((status ?? statusCode) as number, call) : { kind: 'doubtful', error: describeForeign(thrown) };
}

const stopsHere = new Set(['circuit-open', 'throttled', 'deadline', 'aborted']);
const neverWorks = new Set(['INVALID_OPTIONS', 'ADDRESS_REFUSED']);

function ofCallError(known: CallError, call: Call | undefined): Result {
  const { name, code, message, effect, stopReason, attempts, request, response, retryAfter, requestId } = known;
  const error = { name, code, message, ...(response && { status: response.status }), ...(requestId && { requestId }) };
  if (effect === 'none' && attempts.length === 0 && (stopsHere.has(stopReason) || code === 'CLIENT_CLOSED'))
    return { kind: 'refused', error, retryAfter };
  // A status that the client was told to retry is no plain rejection. Nor is a bad certificate: it may be renewed.
  const saidNo = response !== undefined && attempts.at(-1)?.verdict === 'rejected';
  const final = neverWorks.has(code) || (saidNo && (stopReason === 'not-retryable' || stopReason === 'policy'));
  const writes = call ? isTheWrite(call) : request !== undefined && !isRead(request.method);
  return { kind: kindOf(effect, response?.status, writes, final), error, retryAfter };
}

/** A read, or a POST that is said to be harmless, as a login is, may have been only a step towards the write. */
function isTheWrite({ reads, idempotent, summary }: Call): boolean {
  return !reads && !(idempotent && summary?.method === 'POST');
}

function kindOf(effect: Effect, status: number | undefined, writes: boolean, final: boolean): Result['kind'] {
  if (effect === 'none') return final ? 'rejected' : 'failed';
  // A 303 that was not followed may lead to a login page.
  const redirected = status !== undefined && status >= 300 && status < 400;
  return effect === 'applied' && writes && !redirected ? 'delivered' : 'doubtful';
}

/** Stripe's SDK keeps the cause as `detail`, and Slack's as `original`. */
export function callErrorIn(thrown: unknown, depth = 0): CallError | undefined {
  if (thrown instanceof CallError) return thrown instanceof OutboxError ? undefined : thrown;
  const { cause, detail, original } = Object(thrown) as Record<string, unknown>;
  return depth < 5 ? callErrorIn(cause ?? detail ?? original, depth + 1) : undefined;
}

/** Its message can hold anything, so only a class and a code that look like one are kept. */
function describeForeign(thrown: unknown): ItemError {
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
