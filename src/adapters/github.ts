import * as z from 'zod';
import type { Classification, ClientOptions, Reply } from '../index.js';

const secondaryLimit = z.object({ message: z.string().regex(/rate limit|abuse detection/i) });
// With any data in the reply, part of a mutation may have run.
const graphqlLimit = z.object({
  data: z.null().optional(),
  errors: z
    .array(z.object({ type: z.string().optional() }))
    .refine((errors) => errors.some(({ type }) => type?.startsWith('RATE_LIMIT'))),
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
  // A secondary limit lasts a minute at least, and the hourly quota up to an hour.
  timeout: { total: '3m' },
  retry: { maxRetryAfter: '2m' },
  pause: { max: '1h' },
  scope: ({ url }) => {
    const { origin, pathname } = new URL(url);
    const quota = /^(?:\/api(?:\/v3)?)?\/(search\/code|search|graphql)(?:\/|$)/.exec(pathname)?.[1] ?? 'core';
    return `${origin} ${quota}`;
  },
  classify,
};

function classify({ status, headers, body, url }: Reply): Classification | undefined {
  const namesWait = headers['retry-after'] !== undefined || headers['x-ratelimit-remaining'] === '0';
  const limited =
    status === 429 ||
    (status === 403 && (namesWait || secondaryLimit.safeParse(body).success)) ||
    (status === 200 && url.endsWith('/graphql') && graphqlLimit.safeParse(body).success);
  // The client reads both headers itself.
  return limited
    ? { verdict: 'throttled', reason: 'rate limit exceeded', retryAfter: namesWait ? undefined : '1m' }
    : undefined;
}
