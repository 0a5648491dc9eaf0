import type { CallError } from '../../policy/errors/classes.js';
import { longer } from '../../policy/outcome/outcome.js';
import { isRead as isReadMethod } from '../../policy/outcome/verdict.js';
import type { Effect } from '../../policy/vocabulary.js';
import type { ItemError } from '../vocabulary.js';
import { effectOf, isRead, isWrite, type CallsOfTry, type SeenCall } from './calls-of-try.js';
import { callErrorIn, describeError, describeForeign, describeStatus, isOfAnotherClient } from './item-errors.js';
import { askedWaitOf, failedStatusOf, isReplyOf } from './replies.js';
import { isSameWrite } from './same-write.js';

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
  /** The outbox itself stopped the try, so the schedule does not apply. */
  readonly wasInterrupted?: boolean;
  /** `true` if a harmless POST, which may be the item's write, is in doubt. `false` if the try shows that it is not the write. */
  readonly harmlessDoubt?: boolean | undefined;
  readonly error?: ItemError | undefined;
  readonly cause?: unknown;
  readonly retryAfter?: number | undefined;
  /** What the sender's `result` picked, as JSON. */
  readonly kept?: string | undefined;
}

/** How `send` ended. */
export type Ending = { readonly value: unknown } | { readonly thrown: unknown };

/** A result, with the call that decided it. */
interface Judgement extends Result {
  readonly by?: SeenCall | undefined;
}

/** Judges a try by the calls that it made. What `send` returned or threw counts where they do not tell. */
export function judgeTry(ending: Ending, calls: CallsOfTry): Result {
  const { all, waitLeft, wasInterrupted } = calls;
  const { by, ...result } = 'value' in ending ? ofValue(ending.value, calls) : ofThrown(ending.thrown, all);
  const cause = 'thrown' in ending ? ending.thrown : undefined;
  if (result.kind === 'delivered') return { ...result, cause };
  const kind = all.some((seen) => leavesDoubt(seen, by)) ? 'doubtful' : result.kind;
  const hasWrite = all.some(({ call }) => isWrite(call));
  const isUnsure = all.some((seen) => !isRead(seen.call) && effectOf(seen) === 'unknown');
  const harmlessDoubt = hasWrite ? false : isUnsure || undefined;
  return { ...result, kind, cause, wasInterrupted, harmlessDoubt, retryAfter: longer(result.retryAfter, waitLeft) };
}

/** Whether a call keeps a failed try from counting as one that did nothing. */
export function leavesDoubt(seen: SeenCall, failed?: SeenCall): boolean {
  if (!isWrite(seen.call) || effectOf(seen) === 'none') return false;
  // A PUT or a DELETE before the write that failed is only a step towards it, and may be made again.
  return !(seen.call.idempotent && failed && !failed.call.idempotent);
}

function ofValue(value: unknown, { all, unbuilt }: CallsOfTry): Judgement {
  const returned = all.findLast((seen) => isReplyOf(value, seen));
  if (returned && isWrite(returned.call) && wentThrough(returned)) return { kind: 'delivered' };
  const failed = failedWriteIn(all) ?? (returned?.error && !wentThrough(returned) ? returned : undefined);
  if (failed) return ofCall(failed);
  const status = returned ? undefined : failedStatusOf(value);
  if (status !== undefined) return { kind: 'doubtful', error: describeStatus(status), retryAfter: askedWaitOf(value) };

  if (all.some(({ call }) => isWrite(call))) return { kind: 'delivered' };
  if (unbuilt) return ofUnseenCall(unbuilt);
  const last = all.at(-1);
  if (!last?.error || wentThrough(last) || foundNothing(last)) return { kind: 'delivered' };
  // The sender may have given up at that read, or have gone on to write in a way that we cannot see.
  return { ...ofCall(last), kind: 'doubtful' };
}

/** An error of an SDK does not say whether the server acted, but the call under it does. */
function ofThrown(thrown: unknown, all: readonly SeenCall[]): Judgement {
  const { status, statusCode, effect } = Object(thrown) as Record<string, unknown>;
  const known = callErrorIn(thrown);
  const behind = known?.request && all.find(({ call }) => call.summary === known.request);
  if (known && behind) {
    const judgement = ofCall({ ...behind, error: known });
    return judgement.kind === 'delivered' && failedWriteIn(all) ? { ...judgement, kind: 'doubtful' } : judgement;
  }
  // Our own errors have an effect, and so has the TypeError that `client.fetch` puts around one.
  if (known && known.effect === effect) return ofUnseenCall(known);

  const last = all.at(-1);
  const isQuoted = last?.reply !== undefined && last.reply.status === (status ?? statusCode);
  const isCause = last && !wentThrough(last) && (isQuoted || (!foundNothing(last) && !isOfAnotherClient(thrown)));
  return isCause && (last.error ?? last.reply) ? ofCall(last) : { kind: 'doubtful', error: describeForeign(thrown) };
}

function ofCall(seen: SeenCall): Judgement {
  const { call, error, reply } = seen;
  const effect = effectOf(seen);
  // With no error, it is a redirect that was not followed.
  if (!error)
    return { kind: effect === 'none' ? 'rejected' : 'doubtful', error: describeStatus(reply?.status ?? 0), by: seen };
  // A harmless POST that went through may have been the write itself.
  const mayBeTheWrite = isWrite(call) || (!isRead(call) && effect === 'applied');
  const kind = kindOf(error, mayBeTheWrite ? effect : 'none', isWrite(call));
  return { kind, error: describeError(error), retryAfter: error.retryAfter, by: seen };
}

/** The error of a call that was never built, or was made outside the try's async context. */
function ofUnseenCall(error: CallError): Judgement {
  const isRedirect = Math.floor((error.response?.status ?? 0) / 100) === 3;
  const writes = error.request !== undefined && !isReadMethod(error.request.method) && !isRedirect;
  return { kind: kindOf(error, error.effect, writes), error: describeError(error), retryAfter: error.retryAfter };
}

const stopsHere = new Set(['circuit-open', 'throttled', 'deadline', 'aborted']);
const neverWorks = new Set(['INVALID_OPTIONS', 'ADDRESS_REFUSED']);

function kindOf({ code, stopReason, attempts, response }: CallError, effect: Effect, writes: boolean): Result['kind'] {
  if (effect !== 'none') return effect === 'applied' && writes ? 'delivered' : 'doubtful';
  if (attempts.length === 0 && (stopsHere.has(stopReason) || code === 'CLIENT_CLOSED')) return 'refused';
  // A status that the client was told to retry is no plain rejection. Nor is a bad certificate: it may be renewed.
  const saidNo = response !== undefined && attempts.at(-1)?.verdict === 'rejected';
  const isFinal = neverWorks.has(code) || (saidNo && (stopReason === 'not-retryable' || stopReason === 'policy'));
  return isFinal ? 'rejected' : 'failed';
}

function wentThrough(seen: SeenCall): boolean {
  return effectOf(seen) === 'applied' || (isRead(seen.call) && seen.reply !== undefined && !seen.error);
}

/** A read or a DELETE that finds nothing has done its job, if the sender thinks so. */
function foundNothing({ call, reply }: SeenCall): boolean {
  return (isRead(call) || call.summary?.method === 'DELETE') && (reply?.status === 404 || reply?.status === 410);
}

/** The last write that nothing after it made good. A harmless POST counts as one, unless a true write followed. */
function failedWriteIn(all: readonly SeenCall[]): SeenCall | undefined {
  return all.findLast((seen, index) => {
    if (isRead(seen.call) || wentThrough(seen) || foundNothing(seen)) return false;
    const later = all.slice(index + 1).filter(wentThrough);
    return !later.some(({ call }) => isSameWrite(seen.call, call) || (!isWrite(seen.call) && isWrite(call)));
  });
}
