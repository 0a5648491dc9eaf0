import { effects, verdictOfStatus } from '../../policy/call/verdict.js';
import { readDuration } from '../../policy/time/duration.js';
import type { Reply, Verdict } from '../../policy/vocabulary.js';
import type { Settings } from '../options/defaults.js';
import { isRecord } from '../request/fields.js';

export interface Judgement {
  readonly verdict: Verdict;
  readonly reason?: string | undefined;
  readonly retryAfter?: number | undefined;
  readonly retry?: boolean | undefined;
}

export function defaultVerdict({ status, headers }: Reply, { maxRedirects }: Settings): Verdict {
  return maxRedirects === 0 && status >= 300 && status < 400 ? 'success' : verdictOfStatus(status, headers);
}

/** The judgement of a reply: the user's if they have one. Throws if `classify` does, or answers something else. */
export function classifyReply(reply: Reply, settings: Settings): Judgement {
  const answer: unknown = settings.classify?.(reply);
  if (answer === undefined || answer === null) return { verdict: defaultVerdict(reply, settings) };
  if (answer instanceof Promise) answer.catch(() => undefined);
  const fields = isRecord(answer) ? answer : { verdict: answer };
  const { verdict = defaultVerdict(reply, settings), reason, retryAfter, retry, ...unknown } = fields;
  const wait = readDuration(retryAfter);
  const isVerdict = typeof verdict === 'string' && Object.hasOwn(effects, verdict);
  if (!isVerdict || (retryAfter !== undefined && wait === undefined) || Object.keys(unknown).length > 0) {
    const verdicts = Object.keys(effects).join(', ');
    throw new TypeError(
      `classify must answer at once with a verdict (${verdicts}), { verdict, reason, retryAfter, retry } or undefined.`,
    );
  }
  return {
    verdict: verdict as Verdict,
    reason: typeof reason === 'string' ? oneLine(reason) : undefined,
    retryAfter: wait,
    retry: typeof retry === 'boolean' ? retry : undefined,
  };
}

function oneLine(text: string): string {
  return text
    .slice(0, 300)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .replace(/\.$/, '');
}
