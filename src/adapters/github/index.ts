import * as z from 'zod';
import type { Classification, ClientOptions, Reply } from '../../index.js';
import { fieldsOf, ownerMark, tokenOf, type CallRequest } from '../request.js';
import { hasOnlyQueries } from './graphql.js';
import { quotaOf } from './quotas.js';

// GitHub gives a secondary limit no code of its own.
const saysLimited = /rate limit|secondary rate|abuse detection/i;
const secondaryLimit = z.object({ message: z.string().regex(saysLimited) });
const graphqlReply = z.object({
  // With any data in the reply, part of a mutation may have run.
  data: z.null().optional(),
  message: z.string().optional(),
  errors: z.array(z.object({ type: z.string().nullish(), message: z.string().nullish() })).default([]),
});

/**
 * GitHub's REST and GraphQL APIs. Rate limits of up to two minutes are waited out; a longer one fails at once.
 *
 * @example
 * const github = createClient({ ...githubPolicy, auth: { bearer: token } });
 */
export const githubPolicy: Readonly<ClientOptions> = {
  baseUrl: 'https://api.github.com',
  headers: { accept: 'application/vnd.github+json' },
  provider: {
    origins: ['https://api.github.com', 'https://uploads.github.com'],
    // Octokit gets and renews a user's token here.
    anonymousOrigins: ['https://github.com'],
    // Octokit sets no limit, which leaves it the five minutes of Node's fetch.
    timeout: { attempt: '5m', total: '10m' },
    isRead,
    scopeNeedsToken: true,
  },
  // A secondary limit lasts a minute at least, and the hourly quota up to an hour.
  retry: { maxRetryAfter: '2m' },
  pause: { max: '1h' },
  scope: (request) => `${new URL(request.url).origin} ${quotaOf(request.url)}${ownerMark(tokenOf(request))}`,
  classify,
};

function isRead(request: CallRequest): boolean {
  if (request.method !== 'POST') return false;
  const { pathname, searchParams } = new URL(request.url);
  if (/^(?:\/api\/v3)?\/markdown(?:\/raw)?$/.test(pathname)) return true;
  return isGraphql(pathname) && !searchParams.has('query') && hasOnlyQueries(fieldsOf(request).query);
}

/** A gateway may put a prefix before it, but a repository or a label of that name is something else. */
function isGraphql(pathname: string): boolean {
  return pathname.endsWith('/graphql') && !/\/(?:repos|orgs|users?|gists|enterprises)\//.test(pathname);
}

function classify({ status, headers, body, url }: Reply): Classification | undefined {
  const isSpent = headers['x-ratelimit-remaining'] === '0';
  const namesWait = isSpent || headers['retry-after'] !== undefined;
  const limited =
    status === 429 ||
    (status === 403 && (namesWait || secondaryLimit.safeParse(body).success)) ||
    (status === 200 && url.includes('/graphql') && isGraphql(new URL(url).pathname) && isGraphqlLimit(body));
  const pause = isSpent && isOtherQuota(quotaOf(url), headers['x-ratelimit-resource']) ? false : undefined;
  if (!limited) return pause === false ? { pause } : undefined;
  // The client reads both headers itself.
  return { verdict: 'throttled', reason: 'rate limit exceeded', retryAfter: namesWait ? undefined : '1m', pause };
}

/** `/rate_limit` is free, and only reports on the core quota. A reply may also name a quota that we have no path for. */
function isOtherQuota(expected: string, named = 'core'): boolean {
  return expected === 'rate_limit' || (expected === 'core' && named !== 'core');
}

function isGraphqlLimit(body: unknown): boolean {
  const reply = graphqlReply.safeParse(body).data;
  if (!reply) return false;
  // These two quote what the caller sent.
  const own = reply.errors.filter(({ type }) => type !== 'NOT_FOUND' && type !== 'UNPROCESSABLE');
  return (
    saysLimited.test(reply.message ?? '') ||
    own.some(({ type, message }) => type?.startsWith('RATE_LIMIT') === true || saysLimited.test(message ?? ''))
  );
}
