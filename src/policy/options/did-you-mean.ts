const attempts = 'retry.attempts, which counts the first attempt too';

/** Our names for the options of got, ky, axios, p-retry and opossum, by their path. */
const foreignNames = new Map(
  Object.entries({
    retries: attempts,
    maxRetries: attempts,
    attempts,
    'retry.limit': attempts,
    'retry.retries': attempts,
    'retry.maxRetries': attempts,
    'retry.maxAttempts': attempts,
    'retry.statusCodes': 'retry.statuses',
    'retry.methods': 'idempotent',
    'retry.calculateDelay': 'retry.policy',
    'retry.shouldRetry': 'retry.policy',
    'retry.delay': 'retry.backoff',
    'retry.backoffLimit': 'retry.backoff.max',
    'retry.minTimeout': 'retry.backoff.initial',
    'retry.maxTimeout': 'retry.backoff.max',
    'retry.factor': 'retry.backoff.factor',
    'retry.jitter': 'retry.backoff.jitter',
    retryDelay: 'retry.backoff',
    retryCondition: 'retry.policy',
    shouldRetry: 'retry.policy',
    minTimeout: 'retry.backoff.initial',
    maxTimeout: 'retry.backoff.max',
    maxRetryTime: 'timeout.total',
    deadline: 'timeout.total',
    'timeout.request': 'timeout.attempt',
    'timeout.response': 'timeout.attempt',
    'timeout.connect': 'timeout.attempt',
    prefixUrl: 'baseUrl',
    searchParams: 'query',
    qs: 'query',
    data: 'json, form or body',
    username: 'auth',
    password: 'auth',
    'auth.token': 'auth.bearer',
    followRedirect: 'maxRedirects',
    validateStatus: 'throwHttpErrors or classify',
    maxContentLength: 'maxResponseBytes',
    hooks: 'beforeAttempt or onEvent',
    agent: 'proxy or tls',
    https: 'tls',
    encoding: 'charset',
    circuitBreaker: 'breaker',
    'breaker.errorThresholdPercentage': 'breaker.failureRate, from 0 to 1',
    'breaker.volumeThreshold': 'breaker.minimumCalls',
    'breaker.resetTimeout': 'breaker.openFor',
    'breaker.rollingCountTimeout': 'breaker.window',
  }),
);

/** What to tell a user who wrote `name` in the section `parent`, where `known` are the names that exist. */
export function suggestName(parent: string, name: string, known: readonly string[]): string {
  const prefix = parent === '' ? '' : `${parent}.`;
  // The options of retry() are those of the `retry` section, at the top level.
  const bare = parent === '' && known.includes('attempts');
  const foreign = foreignNames.get(prefix + name) ?? (bare ? foreignNames.get(`retry.${name}`) : undefined);
  if (foreign) return `unknown option; use ${bare ? foreign.replace('retry.', '') : foreign}`;
  const near = known.find((each) => isNear(name.toLowerCase(), each.toLowerCase(), each.length > 5 ? 2 : 1));
  if (near) return `unknown option; did you mean ${prefix}${near}`;
  return parent === '' && !bare ? 'unknown option' : `unknown option; expected one of ${known.join(', ')}`;
}

/** Whether `edits` insertions, deletions, substitutions or swaps turn one word into the other. */
function isNear(first: string, second: string, edits: number): boolean {
  if (first === second) return true;
  if (edits === 0 || Math.abs(first.length - second.length) > edits) return false;
  let same = 0;
  while (first[same] === second[same]) same++;
  const rest = (left: number, right: number): boolean =>
    isNear(first.slice(same + left), second.slice(same + right), edits - 1);
  const swapped = first[same] === second[same + 1] && first[same + 1] === second[same];
  return rest(1, 1) || rest(1, 0) || rest(0, 1) || (swapped && rest(2, 2));
}
