import { heldBack, latency, recoveryTime, successRate } from '#src/cli/simulator/measures.js';
import { failing, healthy, quota, slots, workers } from '#src/cli/simulator/servers.js';
import { bucket } from './servers.js';
import { before, budgeted, byChance, overLimit, sent, won, word } from './claims.js';

// Busy services that meet big trouble.

/** A burst, or a steady rate. */
function traffic({ pick, between }, least = 10) {
  if (pick(true, false, false, false)) return { calls: between(100, 600), over: 0 };
  const rate = between(least, 500);
  const calls = Math.min(between(400, 800), rate * 40);
  return { calls, over: Math.round((calls * 1000) / rate) };
}

/** More than `capacity` a second, but no more than it can do in a third of a deadline. */
function overload({ pick, between }, capacity) {
  const calls = Math.min(capacity * between(3, 10), 800);
  return { calls, over: pick(0, Math.round((calls * 10_000) / capacity / between(12, 40))) };
}

const shapes = {
  numbers: (name, index) => `/${name}/${index}`,
  slugs: (name, index) => `/${name}/${word(index)}`,
  fixed: (name) => `/${name}`,
  versioned: (name, index) => `/api/v2/${name}/${index}`,
  nested: (name, index) => `/accounts/${index}/${name}`,
  hashes: (name, index) => `/${name}/${(index * 2654435761).toString(16)}-4f2a/details`,
};

export const storms = {
  'random errors': (draw) => {
    const { pick, between, share } = draw;
    const facts = {
      ...traffic(draw),
      share: share(0.05, 0.85),
      status: pick(500, 502, 503, 504),
      takes: between(2, 800),
    };
    const failsAfter = pick(1, facts.takes, facts.takes * 3);
    const failure = { status: facts.status, after: failsAfter };
    return {
      ...facts,
      failsAfter,
      server: () => failing(({ random }) => random < facts.share, failure, healthy(facts.takes, true)),
      claims: (runs) => [...byChance(facts.share, runs), budgeted(runs)],
    };
  },

  hangs: (draw) => {
    const facts = { ...traffic(draw), share: draw.share(0.02, 0.7), takes: draw.between(5, 300) };
    const never = { status: 200, after: Infinity };
    return {
      ...facts,
      options: { timeout: { attempt: facts.takes * draw.between(3, 20) } },
      server: () => failing(({ random }) => random < facts.share, never, healthy(facts.takes, true)),
      claims: (runs) => [...byChance(facts.share, runs), budgeted(runs)],
    };
  },

  'a broken route': (draw) => {
    const { pick, between, share } = draw;
    const facts = {
      ...traffic(draw),
      share: share(0.1, 0.9),
      shape: pick(...Object.keys(shapes)),
      takes: between(5, 300),
    };
    const [status, after] = pick([500, 1], [502, facts.takes], [503, facts.takes * 2], [429, 1], [200, Infinity]);
    const isBroken = ({ path }) => path.includes('/reports');
    const others = ['users', 'orders', 'teams'].slice(0, between(1, 3));
    const well = (played) => played.calls.filter((call) => !isBroken(call));
    const toBroken = (played) => played.requests.filter(isBroken).length;
    return {
      ...facts,
      failure: `${status} after ${after}`,
      options: { timeout: { attempt: 1000 } },
      pathOf: (index, random) =>
        shapes[facts.shape](random < facts.share ? 'reports' : others[index % others.length], index),
      server: () => failing(isBroken, { status, after }, healthy(facts.takes)),
      claims: ({ ours, none }) => [
        ['7: the healthy routes succeed', won(none) * 0.99, won(ours)],
        ['7: the healthy routes are not slowed', latency(well(ours)), latency(well(none)) + 50],
        ['5: the broken route gets little more', toBroken(ours), Math.max(toBroken(none) * 1.3, toBroken(none) + 110)],
      ],
    };
  },

  'a quota in windows': (draw) => {
    const [capacity, seconds, namesWait] = [draw.between(3, 200), draw.pick(1, 1, 2, 5), draw.pick(false, false, true)];
    const facts = { ...overload(draw, capacity), takes: draw.between(2, 300), distance: draw.between(1, 40) };
    return {
      ...facts,
      capacity,
      seconds,
      namesWait,
      server: () => quota(capacity * seconds, seconds * 1000, healthy(facts.takes), namesWait),
      claims: (runs) => overLimit(runs, capacity, facts),
    };
  },

  'a token bucket': (draw) => {
    const capacity = draw.between(3, 200);
    const facts = { ...overload(draw, capacity), burst: draw.between(2, capacity * 2), takes: draw.between(2, 300) };
    return {
      ...facts,
      capacity,
      distance: draw.between(1, 40),
      server: () => bucket(capacity, facts.burst, healthy(facts.takes)),
      claims: (runs) => overLimit(runs, capacity, facts),
    };
  },

  slots: (draw) => {
    const [count, capacity, uneven] = [draw.between(2, 40), draw.between(10, 200), draw.pick(true, false)];
    const facts = { ...overload(draw, capacity), count, capacity, uneven, takes: (count * 1000) / capacity };
    return {
      ...facts,
      server: () => slots(count, healthy(facts.takes, uneven)),
      claims: (runs) => overLimit(runs, capacity, facts),
    };
  },

  '429s by chance': (draw) => {
    const facts = { ...traffic(draw), share: draw.share(0.05, 0.8), takes: draw.between(5, 300) };
    const refusal = { status: 429, after: draw.pick(1, facts.takes) };
    return {
      ...facts,
      failsAfter: refusal.after,
      server: () => failing(({ random }) => random < facts.share, refusal, healthy(facts.takes)),
      claims: (runs) => byChance(facts.share, runs).filter(([claim]) => !claim.includes('is sent')),
    };
  },

  'a brownout': ({ pick, between }) => {
    const [count, capacity, load, uneven] = [between(2, 12), between(15, 50), between(15, 35) / 10, pick(true, false)];
    const takes = (count * 1000) / capacity;
    const attempt = Math.round(Math.min(Math.max(takes * between(5, 20), 400), Math.max(takes * 4, 1500)));
    const [from, over] = [attempt * 8, attempt * 8 + 4000];
    return {
      ...{ calls: Math.round((capacity * load * over) / 1000), over, count, capacity, load, uneven },
      options: { timeout: { attempt } },
      server: () => workers(count, healthy(takes, uneven)),
      claims: ({ ours, none }) => [
        ['7: as many succeed as with no retries', won(none), won(ours)],
        [
          '7: most of the capacity does useful work',
          capacity * 0.8 - (uneven ? Math.sqrt(capacity) / 2 : 0),
          successRate(ours, from, over),
        ],
        ['5: fewer requests than with no retries', before(over, ours), before(over, none)],
      ],
    };
  },

  'an outage': ({ pick, between }) => {
    const [rate, from, lasts, routes] = [between(10, 100), pick(0, 2000), between(4000, 15_000), pick(1, 1, 5, 40)];
    const [status, after] = pick([503, 1], [500, 100], [502, 20], [200, Infinity]);
    const [end, over] = [from + lasts, from + lasts + 6000];
    const during = (played) => before(end, played) - before(from, played);
    // Until the first attempt has failed there is nothing to go by.
    const blind = (rate * Math.min(after, 500)) / 1000;
    return {
      ...{ calls: Math.round((rate * over) / 1000), over, from, lasts, routes, failure: `${status} after ${after}` },
      options: { timeout: { attempt: 500 } },
      pathOf: (index) => `/${word(index % routes)}/${index}`,
      server: () => failing(({ now }) => now >= from && now < end, { status, after }, healthy(20)),
      claims: ({ ours }) => [
        ['5: a dead server is spared', during(ours), 60 + 2 * blind],
        ['7: calls succeed soon after it is back', recoveryTime(ours, end), 3000],
      ],
    };
  },

  'a slow server': (draw) => {
    const facts = {
      ...traffic(draw),
      takes: draw.between(50, 4500),
      kind: draw.pick('even', 'uneven', 'tail', 'step', 'route'),
    };
    const { takes } = facts;
    const slow = { status: 200, after: takes * 2 };
    const servers = {
      even: healthy(takes),
      uneven: healthy(takes, true),
      tail: failing(({ random }) => random < 0.1, slow, healthy(10)),
      step: failing(({ now }) => now > facts.over / 3, slow, healthy(10)),
      route: failing(({ path }) => path.startsWith('/b/'), slow, healthy(10)),
    };
    return {
      ...facts,
      pathOf: (index) => `/${word(index % 2)}/${index}`,
      server: () => servers[facts.kind],
      claims: ({ ours, none }) => [
        ['7: all succeed', facts.calls, won(ours)],
        ['7: nobody is held back', heldBack(ours), 0],
        ['5: no more requests than with no retries', sent(ours), sent(none)],
      ],
    };
  },
};
