// The server's side: what it answers, and its own record of what it was asked and what it did.
export const secret = 'MARKER-51c7';

/** Only these show that the handler never ran. A 408 or a 503 can come from a proxy, while the handler runs on. */
const refusals = new Set([307, 308, 401, 404, 409, 429]);

const waitHeaders = {
  seconds: (seconds) => ({ 'retry-after': String(seconds) }),
  milliseconds: (seconds) => ({ 'retry-after-ms': String(seconds * 1000) }),
  draft: (seconds) => ({ ratelimit: `"all";r=0;t=${seconds}` }),
  'older draft': (seconds) => ({ ratelimit: `limit=60, remaining=0, reset=${seconds}` }),
  vendor: (seconds) => ({ 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(seconds) }),
};

export const credentialOf = (tenant) => `${secret}-of-${tenant}-`;

/** The tenants whose credentials or private data are in `text`. */
export const tenantsIn = (text) => [...new Set([...text.matchAll(/-of-([a-z]+)-/g)].map(([, tenant]) => tenant))];

/**
 * One API on three origins: `home`, a further `region`, and `elsewhere`, which takes signed URLs. A request names its
 * call in X-Request-Id, which is no part of a cache key, or after a redirect in its URL.
 */
export function createServer({ calls, firstStep }, origins) {
  const requests = [];
  const counts = calls.map(() => 0);

  function receive({ url, method, headers }) {
    const id = url.searchParams.get('call') ?? headers['x-request-id'];
    const [call, run] = id.split('.').map(Number);
    const { steps } = calls[call];
    const step = (requests.length === 0 && firstStep) || steps[counts[call]++ % steps.length];
    const credentials = tenantsIn(JSON.stringify(headers));
    const owner = url.searchParams.get('owner') ?? credentialOf(credentials[0] ?? 'nobody');
    const unchanged = step.status === 200 && headers['if-none-match'] === '"same"';
    const request = {
      ...{ call, run, method, step, credentials, unchanged },
      destination: Object.keys(origins).find((name) => origins[name] === url.origin),
      redirected: url.searchParams.has('call'),
      key: headers['idempotency-key'],
      acts: step.fault !== 'refuse' && !refusals.has(step.status),
      at: performance.now(),
    };
    requests.push(request);

    const body = Buffer.from(JSON.stringify({ owner, padding: step.large && '.'.repeat(200_000) }));
    const target = `${step.to === 'here' ? url.origin : origins.elsewhere}${url.pathname}?call=${id}&owner=${owner}`;
    const reply = {
      status: unchanged ? 304 : step.status,
      body: unchanged ? Buffer.alloc(0) : body,
      headers: {
        'content-type': step.large ? 'text/plain' : 'application/json',
        ...(!unchanged && { 'content-length': String(body.length) }),
        // The same for all tenants, so a cache that mixes them up is not put right.
        ...(step.status === 200 && { etag: '"same"' }),
        ...(step.to && { location: target }),
        ...(step.wait && waitHeaders[step.wait.form](step.wait.seconds)),
      },
    };
    return { request, reply };
  }

  return { requests, receive };
}
