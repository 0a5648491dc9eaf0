import { isPromise } from 'node:util/types';
import { longer } from '../../policy/outcome/outcome.js';
import { effects, verdictOfStatus } from '../../policy/outcome/verdict.js';
import { readQuotaWait } from '../../policy/retry/retry-after.js';
import { readDuration } from '../../policy/time/duration.js';
import type { Reply, Verdict } from '../../policy/vocabulary.js';
import type { HttpCall } from '../call/http-call.js';
import { isRecord } from '../request/fields.js';

export interface Judgement {
  readonly verdict: Verdict;
  /** The verdict is the one that `classify` gave. */
  readonly isClassified?: boolean;
  readonly reason?: string | undefined;
  readonly retryAfter?: number | undefined;
  readonly retry?: boolean | undefined;
  readonly sparesScope?: boolean;
}

/** How long a successful reply says that its scope's quota stays spent. */
export function quotaWait({ retryAfter, sparesScope }: Judgement, { headers }: Reply, now: number): number | undefined {
  return sparesScope ? undefined : longer(retryAfter, readQuotaWait(headers, now));
}

export function defaultVerdict({ status, headers }: Reply, { settings, reads }: HttpCall): Verdict {
  if (settings.maxRedirects === 0 && status >= 300 && status < 400) return 'success';
  return verdictOfStatus(reads, status, headers);
}

/** A server that honours idempotency keys turns a request away while an earlier one with its key still runs. */
function meetsItself({ status, headers }: Reply, call: HttpCall): true | undefined {
  if (status !== 409 && status !== 423) return undefined;
  const { history, safety, settings, policy } = call;
  const hasKey = (safety.key ?? call.headers[settings.idempotencyHeader]) !== undefined;
  const mayRun = history.effect !== 'none' || history.underWay > 1 || headers['retry-after'] !== undefined;
  return (hasKey && mayRun && !policy.retry.statuses) || undefined;
}

/** The judgement of a reply: the user's if they have one. Throws if `classify` does, or answers something else. */
export function classifyReply(reply: Reply, call: HttpCall): Judgement {
  const answer: unknown = call.settings.classify?.(reply);
  if (answer === undefined || answer === null)
    return { verdict: defaultVerdict(reply, call), retry: meetsItself(reply, call) };
  if (isPromise(answer)) answer.catch(() => undefined);
  const fields = isRecord(answer) ? answer : { verdict: answer };
  const { verdict = defaultVerdict(reply, call), reason, retryAfter, retry, pause, ...unknown } = fields;
  const wait = readDuration(retryAfter);
  const isVerdict = typeof verdict === 'string' && Object.hasOwn(effects, verdict);
  if (!isVerdict || (retryAfter !== undefined && wait === undefined) || Object.keys(unknown).length > 0) {
    const verdicts = Object.keys(effects).join(', ');
    throw new TypeError(
      `classify must answer at once with a verdict (${verdicts}), { verdict, reason, retryAfter, retry, pause } or undefined.`,
    );
  }
  return {
    verdict: verdict as Verdict,
    isClassified: fields.verdict !== undefined,
    reason: typeof reason === 'string' ? oneLine(reason) : undefined,
    retryAfter: wait,
    sparesScope: pause === false,
    retry: typeof retry === 'boolean' ? retry : fields.verdict === undefined ? meetsItself(reply, call) : undefined,
  };
}

function oneLine(text: string): string {
  return text
    .slice(0, 300)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .replace(/\.$/, '');
}
