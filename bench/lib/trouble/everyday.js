// A script's loops, a quiet service, one client for many customers, and a few processes. play.js says what the fields mean.
import { items } from './calls.js';
import { allThrough, endsWithin, perCall, success, tail, timeTaken, under } from './judges.js';

/** Makes calls take turns among `count` customers, each with a credential in `header`. */
const customers =
  (count, header, scheme = '') =>
  (index) => ({
    customer: index % count,
    options: { headers: { [header]: `${scheme}customer-${index % count}` } },
  });

function oneOfTenInTrouble(model, header, scheme) {
  return {
    load: 'light',
    model,
    calls: items(400, { over: 8000, vary: customers(10, header, scheme) }),
    until: 12_000,
    judge(calls) {
      const others = calls.filter(({ customer }) => customer !== 0);
      return [success(others, 1, "the others' calls succeed"), tail(others, 500)];
    },
  };
}

export const everyday = {
  'nginx limit_conn': {
    load: 'light',
    limiter: 'limit_conn',
    model: 'slow',
    calls: items(300),
    loops: 30,
    judge: allThrough(300),
  },
  'nginx limit_req': { limiter: 'limit_req', model: 'quick', calls: items(300), judge: allThrough(600) },
  'HAProxy queue': {
    load: 'light',
    limiter: 'haproxy',
    model: 'slow',
    calls: items(300),
    loops: 30,
    judge: allThrough(300),
  },
  'One customer paused': oneOfTenInTrouble('pausedCustomer', 'authorization', 'Bearer '),
  'One customer failing': oneOfTenInTrouble('brokenCustomer', 'x-api-key'),
  'Customers share a quota': {
    load: 'light',
    model: 'namedQuota',
    calls: items(300, { over: 3000, vary: customers(100, 'authorization', 'Bearer ') }),
    judge: allThrough(300),
  },
  'Export and a person': {
    model: 'quota',
    calls: [...items(800, { vary: (index) => ({ path: `/export/${index}` }) }), { path: '/me', at: 2000 }],
    judge: (calls) => [
      endsWithin('`/me` is answered in', calls.filter(under('/me')), 'succeeded', 1500),
      success(calls.filter(under('/export')), 1, 'exports succeed'),
    ],
  },
  'Quiet service': {
    load: 'light',
    model: 'deploy',
    calls: items(24, { over: 12_000 }),
    judge: (calls) => [
      success(
        calls.filter(({ at }) => at > 6250),
        1,
        'calls after the outage succeed',
      ),
    ],
  },
  'Six processes': {
    model: 'fleetQuota',
    calls: items(480),
    processes: 6,
    loops: 4,
    judge: (calls, { requests }) => [success(calls, 1), perCall('requests a call', requests, calls, 2)],
  },
  'Loops and 30% errors': {
    load: 'light',
    model: 'someErrors',
    calls: items(600),
    loops: 10,
    judge: (calls) => [success(calls, 0.7), timeTaken(calls)],
  },
};
