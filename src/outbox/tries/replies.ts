import { outcomeOf } from '../../client/fetch/outcome.js';
import { readRetryAfter } from '../../policy/retry/retry-after.js';
import type { AttemptRecord } from '../../policy/vocabulary.js';
import type { SeenCall } from './calls-of-try.js';

// A sender's function may return a reply: a client's, or a web Response.

/** The status of a reply that is a failure. `fetch` and `throwHttpErrors: false` resolve with such replies. */
export function failedStatusOf(value: unknown): number | undefined {
  const { status, headers, ok, attempts } = Object(value) as Record<string, unknown>;
  if (typeof status !== 'number' || headers === undefined) return undefined;
  const last = Array.isArray(attempts) ? (attempts.at(-1) as AttemptRecord | undefined) : undefined;
  return ok === false || (last && last.verdict !== 'success') ? status : undefined;
}

/** Whether `value` is the reply of this call. */
export function isReplyOf(value: unknown, { call }: SeenCall): boolean {
  return ((Object(value) as { attempts?: unknown }).attempts ?? outcomeOf(value)?.attempts) === call.history.attempts;
}

/** The wait that a Response asks for. */
export function askedWaitOf(value: unknown): number | undefined {
  const { status, headers } = value as { status: number; headers: Iterable<[string, string]> };
  if (!(Symbol.iterator in Object(headers))) return undefined;
  return readRetryAfter(Object.fromEntries(headers), Date.now(), { throttled: status === 429 });
}

/** Whether `find` found the item. An empty list, a reply whose body is an empty list, and a 404 are misses. */
export function isHit(answer: unknown): boolean {
  const { attempts, body } = Object(answer) as { attempts?: unknown; body?: unknown };
  if (failedStatusOf(answer) !== undefined) return false;
  if (Array.isArray(attempts) && body !== undefined) return isHit(body);
  return Array.isArray(answer) ? answer.length > 0 : Boolean(answer);
}

/** Nobody will read the body of a Response, and an unread body holds its connection. */
export function cancelBody(value: unknown): void {
  const { body, bodyUsed } = Object(value) as Partial<Response>;
  if (bodyUsed === false) body?.cancel?.().catch(() => undefined);
}
