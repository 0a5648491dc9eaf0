import { readDuration } from '../../policy/duration.js';
import { effects, verdictOfStatus } from '../../policy/verdict.js';
import type { Reply, Verdict } from '../../policy/vocabulary.js';
import type { Settings } from '../settings.js';

export interface Judgement {
  readonly verdict: Verdict;
  readonly reason?: string | undefined;
  readonly retryAfter?: number | undefined;
  readonly retry?: boolean | undefined;
}

export function defaultVerdict({ status, headers }: Reply, { maxRedirects }: Settings): Verdict {
  return maxRedirects === 0 && status >= 300 && status < 400 ? 'success' : verdictOfStatus(status, headers);
}

/** The user's judgement of a reply, if they have one. Throws if `classify` does, or answers something else. */
export function classifyReply(reply: Reply, { classify }: Settings): Judgement | undefined {
  const answer: unknown = classify?.(reply);
  if (answer === undefined || answer === null) return undefined;
  if (answer instanceof Promise) answer.catch(() => undefined);
  const { verdict, reason, retryAfter, retry } = (typeof answer === 'string' ? { verdict: answer } : answer) as Record<
    string,
    unknown
  >;
  const wait = readDuration(retryAfter);
  if (
    typeof verdict !== 'string' ||
    !Object.hasOwn(effects, verdict) ||
    (retryAfter !== undefined && wait === undefined)
  ) {
    const verdicts = Object.keys(effects).join(', ');
    throw new TypeError(
      `classify must answer at once with a verdict (${verdicts}), { verdict, retryAfter?: duration, … } or undefined.`,
    );
  }
  return {
    verdict: verdict as Verdict,
    reason:
      typeof reason === 'string'
        ? reason
            .slice(0, 300)
            .replace(/[\s\p{Cc}]+/gu, ' ')
            .trim()
            .replace(/\.$/, '')
        : undefined,
    retryAfter: wait,
    retry: typeof retry === 'boolean' ? retry : undefined,
  };
}
