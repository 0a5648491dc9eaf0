import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { CallError } from '#src/index.js';
import { finish, later, simulate } from './support/simulation.js';

const secret = 'MARKER-51c7';
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const between = (min, max) => fc.integer({ min, max });

/** What the server does with a request, and whether it may have acted on it. */
const step = fc
  .tuple(
    fc.constantFrom(
      { status: 200, acts: true },
      { status: 200, fault: 'cut-body', acts: true },
      { status: 200, fault: 'stall-body', acts: true },
      { status: 303, headers: { location: `/elsewhere?t=${secret}` }, acts: true },
      { status: 500, acts: true },
      { status: 503, acts: true },
      { status: 502, asks: 700, acts: true },
      { fault: 'reset', acts: true },
      { fault: 'stall', acts: true },
      { fault: 'refuse' },
      { status: 401 },
      { status: 404 },
      { status: 408 },
      { status: 429 },
      { status: 429, asks: 300 },
      { status: 429, asks: 2000 },
      { status: 503, asks: 1000 },
      { status: 429, asks: 3_600_000 },
    ),
    between(1, 400),
  )
  .map(([reply, delay]) => ({
    ...(reply.asks && { headers: { 'retry-after': String(reply.asks / 1000) } }),
    ...reply,
    body: secret,
    delay,
  }));

const options = fc.record({
  timeout: fc.record({ attempt: between(50, 2000), total: between(50, 8000) }),
  retry: fc.record({
    attempts: between(1, 6),
    backoff: fc.record({ initial: between(0, 300), jitter: fc.constantFrom('full', 'equal', 'decorrelated', 'none') }),
    statuses: optional(fc.subarray([404, 429, 500, 503])),
    policy: optional(
      fc.constantFrom(
        () => ({ retry: true, wait: 0 }),
        () => later(500, () => ({ retry: true })),
        () => new Promise(() => {}),
      ),
    ),
  }),
  auth: fc.constantFrom({ bearer: secret }, { bearer: () => later(20, () => secret) }),
  breaker: fc.oneof(fc.constant(false), fc.record({ consecutiveFailures: between(1, 4), openFor: between(100, 1500) })),
  budget: fc.oneof(fc.constant(false), fc.record({ capacity: between(0, 4), ratio: fc.constant(0.2) })),
  pause: optional(fc.constant(false)),
  rateLimit: optional(fc.record({ limit: between(1, 4), per: between(50, 1000) })),
  concurrency: optional(fc.record({ limit: between(1, 3), queue: between(0, 6) })),
  hedge: optional(fc.record({ after: between(0, 200) })),
});

const plannedCall = fc.record({
  method: fc.constantFrom('GET', 'PUT', 'POST', 'POST', 'PATCH'),
  keyed: fc.boolean(),
  startsAt: between(0, 2000),
  abortsAfter: optional(between(0, 3000)),
  steps: fc.array(step, { minLength: 1, maxLength: 6 }),
});

/** Plays the calls on one client. Each comes back with its ending and the requests that began its attempts. */
async function play(given, plans, seed) {
  const counts = plans.map(() => 0);
  const script = ({ headers, path }) => {
    const { steps } = plans[headers['x-call']];
    return path === '/elsewhere' ? { status: 429 } : steps[counts[headers['x-call']]++ % steps.length];
  };
  const { client, requests, events } = simulate(script, given, seed);
  const start = ({ method, keyed, abortsAfter }, index) => {
    const controller = new AbortController();
    if (abortsAfter !== undefined) setTimeout(() => controller.abort(), abortsAfter);
    const headers = { 'x-call': index, 'x-key': secret };
    return client.request('/', {
      method,
      idempotencyKey: keyed,
      headers,
      query: { secret },
      json: secret,
      signal: controller.signal,
    });
  };
  const endings = await finish(plans.map((plan, index) => later(plan.startsAt, () => start(plan, index))));
  const attempts = requests.filter(({ path }) => path === '/');
  const calls = plans.map((plan, index) => ({
    ...plan,
    ...endings[index],
    sent: attempts.filter(({ headers }) => headers['x-call'] === String(index)),
  }));
  return { given, client, calls, attempts, events };
}

function always(name, check) {
  it(name, async () => {
    const scenario = [options, fc.array(plannedCall, { minLength: 1, maxLength: 8 }), between(1, 2 ** 30)];
    const property = fc.asyncProperty(...scenario, async (...inputs) => check(await play(...inputs)));
    await fc.assert(property, { seed: 20_261_220, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
  });
}

always('a write that may have happened is never repeated, unless it has a key', ({ calls }) => {
  for (const { method, keyed, sent } of calls) {
    if (keyed) expect(new Set(sent.map(({ headers }) => headers['idempotency-key'])).size).toBeLessThanOrEqual(1);
    else if (method === 'POST' || method === 'PATCH')
      expect(sent.slice(0, -1).filter(({ reply }) => reply.acts)).toEqual([]);
  }
});

always('every error says whether the server may have acted, and why retrying stopped', ({ calls }) => {
  const reasons = /^(not-retryable|unsafe|attempts|deadline|retry-after|budget|circuit-open|throttled|policy|aborted)$/;
  for (const { error, sent, method } of calls.filter((call) => call.error)) {
    expect(error).toBeInstanceOf(CallError);
    expect(error.stopReason).toMatch(reasons);
    expect(error.attempts).toHaveLength(sent.length);
    const acted = sent.some(({ reply }) => reply.acts && !(method === 'GET' && reply.status === 303));
    if (acted) expect(error.effect).not.toBe('none');
    if (error.effect === 'applied') expect(sent.some(({ reply }) => [200, 303].includes(reply.status))).toBe(true);
  }
});

always('no retry goes out earlier than the server asked', ({ calls }) => {
  for (const { sent } of calls) {
    for (const { answeredAt, reply } of sent.filter((request) => request.reply.asks)) {
      expect(sent.filter(({ at }) => at > answeredAt && at < answeredAt + reply.asks)).toEqual([]);
    }
  }
});

always(
  'every call ends by its deadline, or at once on abort, and leaves nothing behind',
  ({ given, calls, client }) => {
    for (const { at, startsAt, abortsAfter = Infinity } of calls) {
      expect(at - startsAt).toBeLessThanOrEqual(Math.min(given.timeout.total, abortsAfter));
    }
    expect(Object.values(client.stats()).filter(({ inFlight, queued }) => inFlight + queued > 0)).toEqual([]);
    expect(vi.getTimerCount()).toBe(0);
  },
);

always('a struggling server gets less traffic, not more', ({ given, calls, attempts, events }) => {
  const during = (from, length) => attempts.filter(({ at }) => at > from && at < from + length);
  for (const { sent } of calls) {
    const extras = Number(Boolean(given.hedge)) + Number(typeof given.auth.bearer === 'function');
    expect(sent.length).toBeLessThanOrEqual(given.retry.attempts + extras);
  }
  for (const { at, openFor } of events.filter(({ state }) => state === 'open')) expect(during(at, openFor)).toEqual([]);
  for (const { answeredAt, reply } of attempts.filter(
    (request) => given.pause !== false && request.reply.status === 429,
  )) {
    expect(during(answeredAt, Math.min(reply.asks ?? 0, 60_000))).toEqual([]);
  }
  if (given.rateLimit) {
    const reached = ({ reply }) => reply.fault !== 'refuse';
    for (const { at } of attempts)
      expect(during(at - 0.5, given.rateLimit.per).filter(reached).length).toBeLessThanOrEqual(given.rateLimit.limit);
  }
  if (given.budget) {
    // Retries after a 429 or a 401 are free. So may one be after a redirect, which here ends in a 429.
    const paid = calls.flatMap(({ sent }) =>
      sent.slice(0, -1).filter(({ reply }) => ![429, 401, 303].includes(reply.status)),
    );
    const successes = calls.filter(({ response }) => response).length;
    expect(paid.length).toBeLessThanOrEqual(given.budget.capacity + successes * 1.2);
  }
});

always('errors and events hold no secret', ({ calls, events }) => {
  const logged = [...calls.map(({ error }) => error), ...events];
  expect(inspect(logged, { depth: null, maxArrayLength: null }) + JSON.stringify(logged)).not.toContain(secret);
});
