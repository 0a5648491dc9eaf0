// Many like calls to a server that is well, and one thing that is not.
import fc from 'fast-check';
import { playOnFakeClock } from './play.js';
import { holdTo } from './property.js';
import { callErrorOf, safety } from './safety.js';
import { between, optional, record } from './scenarios.js';
import { timing } from './timing.js';

const size = 120;

const crowds = record({
  trouble: fc.constantFrom('a hung request', 'a hung store', 'a hung token', 'unread bodies', 'overload'),
  replyTakes: between(50, 200),
  total: between(1000, 2000),
  gap: between(10, 30),
  slots: between(2, 4),
  method: fc.constantFrom('GET', 'GET', 'POST'),
  via: fc.constantFrom('request', 'request', 'fetch', 'stream'),
  cache: fc.constantFrom(true, true, false),
  hedge: optional(record({ after: between(250, 500) })),
  failover: fc.boolean(),
  seed: between(1, 2 ** 30),
});

function toScenario({ trouble, replyTakes, total, gap, slots, method, via, cache, hedge, failover, seed }) {
  const limited = trouble === 'overload' || trouble === 'unread bodies';
  // With a limit, calls come at twice or half the rate that it can serve.
  const every = limited ? Math.ceil((replyTakes / slots) * (trouble === 'overload' ? 0.5 : 2)) : gap;
  const calls = Array.from({ length: size }, (_, index) => {
    const unread = trouble === 'unread bodies' && index < slots;
    return {
      ...{ tenant: 'ann', path: '/a', body: 'json', keyed: false, method },
      via: unread && via === 'request' ? 'fetch' : via,
      reads: !unread,
      tokenTakes: trouble === 'a hung token' && index === 0 ? 'for ever' : 0,
      startsAt: index * every,
      steps: [{ status: 200, delay: replyTakes, large: unread }],
    };
  });
  const client = {
    ...{ credential: 'bearer', hedge, failover },
    // A deadline that is set would end the unread bodies.
    timeout: trouble === 'unread bodies' ? undefined : { total },
    concurrency: limited ? { limit: slots } : undefined,
    cache: cache && !limited ? { ttl: 60_000, store: trouble === 'a hung store' ? 'hung' : undefined } : undefined,
  };
  const due = trouble === 'overload' ? (size * every * slots) / replyTakes : size;
  return { client, calls, seed, trouble, due, firstStep: trouble === 'a hung request' && { fault: 'stall' } };
}

const fairness = {
  *'one slow thing does not fail the other calls'({ callers, trouble, due }) {
    if (callers.filter(({ succeeded }) => succeeded).length < due * 0.8) yield `Too few succeeded with ${trouble}`;
  },

  *'calls that cannot be served in time are refused, not left in doubt'({ callers, trouble }) {
    const inDoubt = callers.filter((caller) => caller.method === 'POST' && callErrorOf(caller)?.effect === 'unknown');
    if (inDoubt.length > size / 20) yield `Many writes ended in doubt with ${trouble}`;
  },
};

holdTo(
  { ...fairness, ...safety, ...timing },
  { scenarios: crowds, play: (crowd) => playOnFakeClock(toScenario(crowd)), runs: 30 },
);
