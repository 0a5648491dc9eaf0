// A busy service meets big trouble. play.js says what a case's fields mean.
import { seeded } from '../chance.js';
import { whole } from '../figures.js';
import { items, posts } from './calls.js';
import { allThrough, answered, atMost, latency, perCall, share, succeeded, success, under } from './judges.js';

const random = seeded(3);

export const storms = {
  // 1,000 calls over 5 s. 60% go to `/reports/N`, which answers 500, and the rest to `/users/N`. Replies take 30 ms.
  'Broken route': {
    load: 'heavy',
    model: 'route',
    calls: items(1000, {
      over: 5000,
      vary: (index) => ({ path: `/${random() < 0.6 ? 'reports' : 'users'}/${index}` }),
    }),
    judge: (calls, { requests }) => [
      success(calls.filter(under('/users')), 0.99, 'healthy calls succeed'),
      latency(calls, 100),
      perCall('requests a broken call', requests.filter(under('/reports')), calls.filter(under('/reports')), 1.3),
    ],
  },
  // 1,500 calls over 7.5 s. Attempts get a 503 at random, after 100 ms. With no retries 40% would succeed.
  '60% errors': {
    load: 'heavy',
    model: 'errors',
    calls: items(1500, { over: 7500 }),
    judge: (calls, { requests }) => [
      success(calls, 0.38),
      perCall('requests a call', requests, calls, 1.3),
      latency(calls, 2000),
    ],
  },
  // 300 calls at once, to a bare quota of 50 a second.
  'Bare quota': { model: 'quota', calls: items(300), judge: allThrough(500) },
  // 500 calls at once, to a server with 10 slots of 100 ms that answers the rest 429.
  Slots: { model: 'slots', calls: items(500), judge: allThrough(700) },
  // 500 calls over 2 s, all answered 429.
  'Only 429s': {
    model: 'refusals',
    calls: items(500, { over: 2000 }),
    judge: (_calls, { requests }) => [atMost('requests', requests.length, 700)],
  },
  // 200 calls a second for 16 s, with 1 s an attempt, to 5 workers that take 50 ms a job and serve even callers who
  // have gone. Useful work is successes from the 8th second on, over what the workers can do.
  Brownout: {
    load: 'heavy',
    model: 'brownout',
    client: { attempt: 1000 },
    calls: items(3200, { over: 16_000 }),
    until: 16_000,
    judge: (calls) => [
      share('useful work', succeeded(calls).filter(({ endedAt }) => endedAt >= 7000).length / 900, 0.8),
    ],
  },
  // 50 calls a second, through 16 s of 503s and 8 s more. It is back when no later call fails.
  Recovery: {
    load: 'light',
    model: 'recovery',
    calls: items(1200, { over: 24_000 }),
    judge(calls, { requests }) {
      const back = Math.max(0, (calls.findLast((call) => !call.succeeded)?.startedAt ?? 0) - 16_000);
      return [
        ['back after (ms)', '3,000 or less', calls.at(-1).succeeded ? whole(back) : 'over 8,000', back <= 3000],
        atMost('requests in the outage', answered(503, requests), 200),
      ];
    },
  },
  // 1,000 calls over 5 s, with 500 ms an attempt. 10% are never answered, and the rest take 100 ms.
  'Lost requests': {
    model: 'lost',
    client: { attempt: 500 },
    calls: items(1000, { over: 5000 }),
    judge: (calls) => [success(calls, 0.99), latency(calls, 150)],
  },
  // 500 calls over 2.5 s, to a name whose first of three addresses answers 503.
  'Bad address': {
    model: 'address',
    host: 'api.test',
    calls: items(500, { over: 2500 }),
    judge: (calls) => [success(calls, 0.99)],
  },
  // 5,000 POSTs at once, 20 ms each.
  Burst: {
    load: 'full',
    model: 'quick',
    calls: posts(5000),
    judge: (calls, { connections }) => [success(calls, 1), atMost('connections', connections, 1000)],
  },
};
