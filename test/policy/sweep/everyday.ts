import { latency, recoveryTime, refusals } from '#src/cli/simulator/measures.js';
import { failing, healthy, quota, slots } from '#src/cli/simulator/servers.js';
import { bucket, oneForEach, refusingWith } from './servers.js';
import { lastEnd, lost, noise, only, sent, won, word } from './claims.js';

// Quiet services, scripts' loops, clients for many customers, and processes behind one quota.

const during =
  (from, to) =>
  ({ now }) =>
    now >= from && now < to;
const inTime = (from, to, { requests }) => requests.filter(({ at }) => at >= from && at < to).length;
const tenants = (count) => (index) => `Bearer ${index % count}`;

/** A limiter of any kind that takes `capacity` a second. */
function limiter({ pick, between }, capacity) {
  const [kind, status, count] = [pick('slots', 'bucket', 'window'), pick(429, 503), between(2, 20)];
  const [takes, burst] = [kind === 'slots' ? (count * 1000) / capacity : between(2, 100), between(1, capacity)];
  const kinds = {
    slots: () => slots(count, healthy(takes)),
    bucket: () => bucket(capacity, burst, healthy(takes)),
    window: () => quota(capacity, 1000, healthy(takes)),
  };
  return { kind, status, capacity, count, takes, burst, server: () => refusingWith(status, kinds[kind]()) };
}

function allGetThrough({ ours, none }) {
  const calls = ours.calls.length;
  return [
    ['7: nearly all succeed', lost(ours), calls / 100],
    ['5: few are refused', refusals(ours), Math.min(refusals(none), calls) + calls * 0.6 + 20],
  ];
}

export const everyday = {
  'a burst at a limiter': (draw) => {
    const facts = limiter(draw, draw.between(10, 200));
    const routes = draw.pick(1, 1, 4);
    const calls = Math.min(facts.capacity * draw.between(3, 10), 600);
    return {
      ...facts,
      calls,
      routes,
      over: 0,
      pathOf: (index) => `/${word(index % routes)}/${index}`,
      claims: allGetThrough,
    };
  },

  'loops at a limiter': (draw) => {
    const facts = limiter(draw, draw.between(10, 200));
    const calls = Math.min(facts.capacity * draw.between(4, 10), 600);
    return {
      ...facts,
      ...{ calls, over: 0, loops: draw.between(4, 50) },
      claims: (runs) => [
        ...allGetThrough(runs),
        [
          '7: the job is not much slower than it must be',
          lastEnd(runs.ours),
          2 * Math.max((calls * 1000) / facts.capacity, lastEnd(runs.plain)) + 1000,
        ],
      ],
    };
  },

  'processes behind one quota': (draw) => {
    const processes = draw.between(2, 8);
    const facts = limiter(draw, draw.between(5 * processes, 150));
    const calls = Math.min(facts.capacity * 12, 700);
    return {
      ...facts,
      ...{ calls, over: 0, processes, loops: processes * draw.between(3, 8) },
      claims: ({ ours, plain }) => [
        ['7: nearly all succeed, or more than with plain retries', lost(ours), Math.max(calls / 100, lost(plain) / 2)],
        ['5: at most twice the requests', sent(ours), 2 * calls],
      ],
    };
  },

  'loops that meet errors by chance': ({ pick, between, share }) => {
    const facts = {
      calls: 800,
      over: 0,
      loops: between(2, 30),
      share: share(0.02, 0.6),
      status: pick(429, 500, 503),
      takes: between(5, 200),
    };
    return {
      ...facts,
      server: () =>
        failing(
          ({ random }) => random < facts.share,
          { status: facts.status, after: facts.takes },
          healthy(facts.takes),
        ),
      claims: ({ ours, none, plain }) => [
        ['7: as many succeed as with no retries', won(none) - noise(200), won(ours)],
        ['7: the job is not much slower than with plain retries', lastEnd(ours), 1.5 * lastEnd(plain) + 3000],
        ['5: no more requests than plain retries', sent(ours), sent(plain) + 2 * noise(sent(plain) - facts.calls)],
      ],
    };
  },

  'some customers in trouble': ({ pick, between }) => {
    const [count, bad, routes] = [between(10, 40), pick(1, 1, 2), pick(1, 3)];
    const failure = pick(
      { status: 429, after: 1, headers: { 'retry-after': '20' } },
      { status: 429, after: 1 },
      { status: 500, after: 5 },
      { status: 503, after: 1 },
      { status: 200, after: Infinity },
    );
    const isBad = ({ tenant }) => Number(tenant.slice(7)) < bad;
    const others = (played) => only((call) => !isBad(call), played);
    const toBad = ({ requests, calls }) => requests.length - calls.filter((call) => !isBad(call)).length;
    return {
      ...{ calls: 800, over: pick(0, 4000, 20_000), count, bad, routes, failure },
      options: { timeout: { attempt: 1000 } },
      tenantOf: tenants(count),
      pathOf: (index) => `/${word(index % routes)}/${index}`,
      server: () => failing(isBad, failure, healthy(30)),
      claims: ({ ours, none }) => [
        ['7: the other customers succeed', lost(others(ours)), 0],
        ['7: and are not slowed', latency(others(ours).calls, 0.99), latency(others(none).calls, 0.99) + 50],
        ['5: those in trouble send little more', toBad(ours), toBad(none) * 1.5 + 60],
      ],
    };
  },

  'customers with a quota each': ({ pick, between }) => {
    const [count, capacity, namesWait] = [between(2, 8), between(5, 30), pick(true, false)];
    const calls = capacity * between(3, 8);
    const isLight = ({ tenant }) => tenant === 'light';
    return {
      ...{ calls: calls * count, over: 0, count, capacity, namesWait },
      tenantOf: tenants(count),
      beside: { calls: 8, over: 4000, startAt: 100, tenantOf: () => 'light' },
      server: () =>
        oneForEach(
          ({ tenant }) => tenant,
          () => quota(capacity, 1000, healthy(20), namesWait),
        ),
      claims: (runs) => [
        ...allGetThrough(runs),
        ['7: a light customer is seldom held', latency(only(isLight, runs.ours).calls), 500],
      ],
    };
  },

  'a quota that all customers share': ({ pick, between }) => {
    const [count, capacity, namesWait] = [between(3, 200), between(20, 100), pick(true, false)];
    const calls = capacity * between(4, 8);
    return {
      ...{ calls, over: (calls * 1000) / capacity / between(2, 4), count, capacity, namesWait },
      tenantOf: tenants(count),
      server: () => quota(capacity, 1000, healthy(20), namesWait),
      claims: (runs) => [
        ...allGetThrough(runs),
        ['5: a named wait holds them all', namesWait ? refusals(runs.ours) : 0, calls * 0.4],
      ],
    };
  },

  'a person beside a batch': (draw) => {
    const [capacity, namesWait] = [draw.between(20, 100), draw.pick(true, false, false)];
    const patient = draw.pick(true, false);
    const isPerson = ({ path }) => !path.startsWith('/export');
    return {
      ...{ calls: capacity * draw.between(8, 16), over: 0, capacity, namesWait, patient },
      pathOf: (index) => `/export/${index}`,
      beside: { calls: 5, over: 5000, startAt: draw.between(500, 2000), pathOf: () => '/me' },
      server: () => quota(capacity, 1000, healthy(20), namesWait),
      claims: ({ ours }) => [
        ['7: all succeed', lost(ours), 0],
        ['7: the person waits about a second at most', latency(only(isPerson, ours).calls, 1), 1600],
      ],
    };
  },

  'an id that is always refused': ({ pick, between }) => {
    const [rate, status, ids] = [between(5, 100), pick(429, 503), between(2, 20)];
    const isBad = ({ path }) => path === '/channels/0';
    const others = (played) => only((call) => !isBad(call), played);
    return {
      ...{ calls: rate * 10, over: 10_000, status, ids },
      pathOf: (index) => `/channels/${index % ids}`,
      server: () => failing(isBad, { status, after: 1 }, healthy(20)),
      claims: ({ ours }) => [
        ['7: the other ids succeed', lost(others(ours)), 0],
        ['7: and are not held for long', latency(others(ours).calls, 0.95), 1500],
      ],
    };
  },

  'a quiet service in an outage': ({ pick, between }) => {
    const [rate, end, status] = [between(1, 5), 1000 + between(3000, 30_000), pick(0, 500, 502, 503)];
    const over = end + 4000;
    return {
      ...{ calls: Math.round((rate * over) / 1000), over, end, status },
      server: () => failing(during(1000, end), { status, after: 5 }, healthy(20)),
      claims: ({ ours, none, plain }) => [
        ['7: calls that are made after it succeed', recoveryTime(ours, end), 0],
        ['7: a call fails within seconds', latency(ours.calls, 1), 5000],
        ['5: retries soon stop', sent(ours), Math.min(sent(plain) + 10, sent(none) + 45)],
      ],
    };
  },

  'a route that stays down after an outage': ({ between }) => {
    const [broken, end] = [between(1, 4), between(1000, 4000)];
    const isWell = ({ path }) => path === '/users';
    return {
      ...{ calls: 1000, over: 12_000, broken, end },
      pathOf: (index) => `/${word(index % broken)}/${index}`,
      beside: { calls: 24, over: 12_000, pathOf: () => '/users' },
      server: () => failing((request) => request.now < end || !isWell(request), { status: 500, after: 5 }, healthy(20)),
      claims: ({ ours }) => [['7: the healthy route is soon back', recoveryTime(only(isWell, ours), end), 3000]],
    };
  },

  'a patient job in an outage': ({ pick, between }) => {
    const [loops, from, status, takes] = [between(1, 40), pick(0, 200), pick(0, 500, 502, 503), between(5, 50)];
    const end = from + between(1000, 60_000);
    const isOrdinary = ({ path }) => path === '/me';
    return {
      ...{ calls: 300 + loops * 20, over: 0, loops, patient: true, from, end, status, takes },
      beside: { calls: 1, over: 0, startAt: end / 2, pathOf: () => '/me' },
      server: () => failing(during(from, end), { status, after: 2 }, healthy(takes)),
      claims: ({ ours }) => [
        // A lone loop cannot tell the first 500 of an outage from an item that is broken.
        ['7: all succeed', lost(only((call) => !isOrdinary(call), ours)), loops === 1 && status === 500 ? 1 : 0],
        ['5: few requests reach the outage', inTime(from, end, ours), 70 + (end - from) / 1000],
        ['7: an ordinary call does not wait it out', latency(only(isOrdinary, ours).calls), 4000],
      ],
    };
  },

  'a patient burst in an outage that does not end': ({ pick, between }) => {
    const [timeout, status] = [between(3000, 60_000), pick(0, 500, 503)];
    return {
      ...{ calls: between(100, 600), over: pick(0, 1000), patient: true, status },
      options: { timeout },
      server: () => () => ({ status, after: 5 }),
      claims: ({ ours }) => [
        ['4: they end by their deadline', latency(ours.calls, 1), timeout],
        ['7: and not long before it', timeout - 2000, latency(ours.calls, 0.01)],
        ['5: few requests are sent', sent(ours), 100],
      ],
    };
  },

  'a patient job at a quota with a long window': ({ pick, between }) => {
    const [limit, seconds, namesWait] = [between(10, 100), between(5, 60), pick(true, false, false)];
    const windows = between(2, 4);
    return {
      ...{ calls: limit * windows + 5, over: 0, loops: pick(1, 1, 4, 10), patient: true, limit, seconds, namesWait },
      server: () => quota(limit, seconds * 1000, healthy(20), namesWait),
      claims: ({ ours }) => [
        ['7: all succeed', lost(ours), 0],
        ['5: few are refused', refusals(ours), windows * (20 + seconds / 2)],
        ['7: each window is used', lastEnd(ours), (windows + 1) * (seconds + 3) * 1000],
      ],
    };
  },

  'a patient job with items that always fail': ({ pick, between }) => {
    const [status, every] = [pick(500, 500, 502, 503), between(100, 1000)];
    const isBad = ({ path }) => Number(path.slice(7)) % every === 7 && (status === 500 || Number(path.slice(7)) < 300);
    return {
      ...{ calls: 1500, over: 0, loops: between(status === 500 ? 1 : 5, 20), patient: true, status, every },
      server: () => failing(isBad, { status, after: 5 }, healthy(60)),
      claims: ({ ours }) => [
        ['7: the rest succeed', lost(only((call) => !isBad(call), ours)), 0],
        ['7: those fail within seconds', latency(ours.calls, 1), 10_000],
      ],
    };
  },
};
