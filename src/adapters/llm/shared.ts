import * as z from 'zod';
import type { Classification, ClientOptions, Reply, RetryPolicy } from '../../index.js';
import { readQuotaWait } from '../../policy/retry/retry-after.js';
import { errorCode } from '../error-code.js';
import { fieldsOf, ownerMark, tokenOf, type CallRequest } from '../request.js';

/** What differs between the providers. Paths are matched by their end, since a gateway may put anything before it. */
export interface LlmProvider {
  readonly baseUrl: string;
  readonly anonymousOrigins?: readonly string[];
  /** The POSTs that only count or check. */
  readonly reads: RegExp;
  /** The POSTs that ask a model. A repeat can cost money, but changes nothing. */
  readonly generations: RegExp;
  /** Whether this generation does more than answer. */
  readonly acts: (fields: Readonly<Record<string, unknown>>) => boolean;
  /** The error codes that no wait will clear. */
  readonly spentCredit: RegExp;
}

const longestAnswer = 600_000;

const details = z.object({ error_code: errorCode }).optional().catch(undefined);
const failure = z.object({ error: z.object({ type: errorCode, code: errorCode, details }) });

export function llmPolicy({
  baseUrl,
  anonymousOrigins,
  reads,
  generations,
  acts,
  spentCredit,
}: LlmProvider): ClientOptions {
  const posts = (paths: RegExp, { method, url }: CallRequest): boolean =>
    method === 'POST' && paths.test(new URL(url).pathname);
  return {
    baseUrl,
    provider: {
      origins: [new URL(baseUrl).origin],
      anonymousOrigins,
      timeout: { attempt: longestAnswer, total: 3 * longestAnswer },
      isRead: (request) => posts(reads, request),
      scopeNeedsToken: true,
    },
    idempotent: (request) => (posts(generations, request) && !acts(fieldsOf(request))) || undefined,
    retry: { backoff: { initial: '500ms', max: '8s', jitter: 'equal' }, policy: notAfterLongestWait },
    scope: (request) => scopeOf(request, posts(reads, request)),
    classify: (reply) => classify(reply, spentCredit),
  };
}

/** The model was most likely at work all that time, and billing for it. A repeat would go the same way. */
const notAfterLongestWait: RetryPolicy = ({ error: { code, attempts } }) =>
  code === 'ATTEMPT_TIMEOUT' && (attempts.at(-1)?.duration ?? 0) > 0.99 * longestAnswer ? { retry: false } : undefined;

/** Limits are for each model of each account. A request that shows no model, such as a file's upload, goes by its endpoint. */
function scopeOf(request: CallRequest, reads: boolean): string {
  const { headers } = request;
  const { origin, pathname } = new URL(request.url);
  const model =
    fieldsOf(request).model ?? /\/deployments\/([^/]+)\/(?:chat|completions|embeddings)/.exec(pathname)?.[1];
  const subject =
    typeof model !== 'string'
      ? `/${/\/v1\/([a-z_]{1,40})(?:\/|$)/.exec(pathname)?.[1] ?? ''}`
      : /^[\w.:/@-]{1,120}$/.test(model)
        ? model
        : `model${ownerMark(model)}`;
  const key = headers['x-api-key'] ?? headers['api-key'] ?? tokenOf(request);
  const owner = ownerMark(key, headers['openai-organization'], headers['openai-project']);
  return `${origin} ${subject}${reads ? ' counts' : ''}${owner}`;
}

function classify({ status, headers, body }: Reply, spentCredit: RegExp): Classification | undefined {
  if (status < 400) {
    const retryAfter = readQuotaWait(headers, Date.now(), { narrowScope: true });
    return retryAfter ? { retryAfter } : undefined;
  }
  const error = failure.safeParse(body).data?.error;
  const codes = [error?.details?.error_code, error?.code, error?.type].filter((code) => code !== undefined);
  const spent = status < 500 ? codes.find((code) => spentCredit.test(code)) : undefined;
  if (spent !== undefined) return { verdict: 'rejected', reason: spent, retry: false };

  const advice = headers['x-should-retry'];
  return {
    reason: codes[0],
    retry: advice === 'true' || advice === 'false' ? advice === 'true' : status === 409 || undefined,
  };
}
