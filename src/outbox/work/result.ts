import type { Call } from '../../policy/call/call.js';
import { longer } from '../../policy/call/outcome.js';

import { CallError } from '../../policy/errors/classes.js';
import { ofReads } from '../../policy/errors/from-outcome.js';
import { InnerCalls } from '../../policy/retry/any-work/inner-calls.js';
import type { AttemptRecord, Effect } from '../../policy/vocabulary.js';
import { OutboxError } from '../errors.js';
import type { ItemError } from '../vocabulary.js';

/** What one try came to. */
export interface Result {
  /**
   * - `refused`: it was stopped here, before any request.
   * - `failed`: the server did not act, and may later.
   * - `rejected`: it did not act, and would not.
   * - `doubtful`: it may have acted.
   * - `cut off`: so it may, and the worker is gone.
   */
  readonly kind: 'delivered' | 'refused' | 'failed' | 'rejected' | 'doubtful' | 'cut off';
  readonly error?: ItemError | undefined;
  readonly cause?: unknown;
  readonly retryAfter?: number | undefined;
}

/** Every client call of one try. An error speaks of its own call alone, and a sender may have made others. */
class CallsOfTry extends InnerCalls {
  readonly #calls: Call[] = [];
  readonly #underWay = new Set<Call>();

  override began(call: Call): void {
    this.#calls.push(call);
    this.#underWay.add(call);
  }

  override ended(call: Call): void {
    this.#underWay.delete(call);
  }

  override get inDoubt(): boolean {
    return this.#calls.some((call) => !call.idempotent && (this.#underWay.has(call) || call.history.effect !== 'none'));
  }

  override get waitLeft(): number | undefined {
    return this.#calls.reduce<number | undefined>((wait, call) => longer(wait, call.waitLeft()), undefined);
  }

  answeredWith(status: number): Call | undefined {
    return this.#calls.findLast(({ history }) => history.attempts.at(-1)?.status === status);
  }
}

/** Calls a sender, and judges what came of it. It never rejects. */
export async function tryToSend(send: () => unknown): Promise<Result> {
  const calls = new CallsOfTry();
  let result: Result;
  try {
    const value = await InnerCalls.during(async () => await calls.run(send));
    result = ofValue(value, calls);
    letGoOf(value);
  } catch (error) {
    result = { ...ofError(error), cause: error };
  }
  if (result.kind === 'delivered') return result;
  const kind = calls.inDoubt ? 'doubtful' : result.kind;
  return { ...result, kind, retryAfter: longer(result.retryAfter, calls.waitLeft) };
}

/** The status of a reply that `fetch` or `throwHttpErrors: false` resolved with, if it is no success. */
export function failedStatusOf(value: unknown): number | undefined {
  const { status, headers, ok, attempts } = Object(value) as Record<string, unknown>;
  if (typeof status !== 'number' || headers === undefined) return undefined;
  const failed =
    Array.isArray(attempts) && attempts.length > 0 && (attempts.at(-1) as AttemptRecord).verdict !== 'success';
  return failed || ok === false ? status : undefined;
}

/** Nobody will read the body of a Response that a sender returned, and until then it holds a connection. */
export function letGoOf(value: unknown): void {
  const { body, bodyUsed } = Object(value) as Partial<Response>;
  if (bodyUsed === false) body?.cancel?.().catch(() => undefined);
}

function ofValue(value: unknown, calls: CallsOfTry): Result {
  const status = failedStatusOf(value);
  if (status === undefined) return { kind: 'delivered' };
  const error = { name: 'HttpError', code: 'HTTP_ERROR', message: `The sender's reply was a ${status}.`, status };
  const call = calls.answeredWith(status);
  if (!call) return { kind: 'doubtful', error };
  const { effect, attempts } = call.history;
  return { kind: kindOf(effect, status, !call.reads, attempts.at(-1)?.verdict === 'rejected'), error };
}

function ofError(thrown: unknown): Result {
  const known = callErrorOf(thrown);
  if (!known) return { kind: 'doubtful', error: describeForeign(thrown) };
  const { name, code, message, effect, stopReason, attempts, request, response, retryAfter } = known;
  const { requestId } = known as { requestId?: string };
  const error = { name, code, message, ...(response && { status: response.status }), ...(requestId && { requestId }) };
  if (effect === 'none' && attempts.length === 0 && (stopsHere.has(stopReason) || code === 'CLIENT_CLOSED'))
    return { kind: 'refused', error, retryAfter };
  // A status that the client was told to retry is no plain rejection. Nor is a bad certificate: it may be renewed.
  const saidNo = response !== undefined && attempts.at(-1)?.verdict === 'rejected';
  const final = neverWorks.has(code) || (saidNo && (stopReason === 'not-retryable' || stopReason === 'policy'));
  return {
    kind: kindOf(effect, response?.status, request !== undefined && !ofReads.has(known), final),
    error,
    retryAfter,
  };
}

const stopsHere = new Set(['circuit-open', 'throttled', 'deadline', 'aborted']);
const neverWorks = new Set(['INVALID_OPTIONS', 'ADDRESS_REFUSED']);

function kindOf(effect: Effect, status: number | undefined, writes: boolean, final: boolean): Result['kind'] {
  if (effect === 'none') return final ? 'rejected' : 'failed';
  // A read whose reply was unusable may have been only a step towards the write. A 303 may lead to a login page.
  const redirected = status !== undefined && status >= 300 && status < 400;
  return effect === 'applied' && writes && !redirected ? 'delivered' : 'doubtful';
}

/** The error of a client's call, or the TypeError that `client.fetch` puts around one. */
export function callErrorOf(thrown: unknown): CallError | undefined {
  const { cause, effect } = Object(thrown) as { cause?: unknown; effect?: unknown };
  if (thrown instanceof CallError) return thrown instanceof OutboxError ? undefined : thrown;
  return cause instanceof CallError && cause.effect === effect ? cause : undefined;
}

/** Someone else's message can hold anything, so only a class and a code that look like one are kept. */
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
