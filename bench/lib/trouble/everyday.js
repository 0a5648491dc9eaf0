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
  // 30 loops make 300 calls through a limit of 5 connections. Replies take 80 ms.
  'nginx limit_conn': {
    load: 'light',
    limiter: 'limit_conn',
    model: 'slow',
    calls: items(300),
    loops: 30,
    judge: allThrough(300),
  },
  // 300 calls at once, through a limit of 40 a second with `burst=10 nodelay`.
  'nginx limit_req': { limiter: 'limit_req', model: 'quick', calls: items(300), judge: allThrough(600) },
  // The same 30 loops, through `maxconn 5` with `timeout queue 100ms`.
  'HAProxy queue': {
    load: 'light',
    limiter: 'haproxy',
    model: 'slow',
    calls: items(300),
    loops: 30,
    judge: allThrough(300),
  },
  // 400 calls over 8 s for ten customers, each with its own `authorization`. One gets 429 with `Retry-After: 20`. A
  // call that is still waiting at 12 s counts as failed.
  'One customer paused': oneOfTenInTrouble('pausedCustomer', 'authorization', 'Bearer '),
  // The same with `x-api-key`, and one customer gets 503.
  'One customer failing': oneOfTenInTrouble('brokenCustomer', 'x-api-key'),
  // 300 calls over 3 s for 100 customers, to one quota of 50 a second that sends `Retry-After`.
  'Customers share a quota': {
    load: 'light',
    model: 'namedQuota',
    calls: items(300, { over: 3000, vary: customers(100, 'authorization', 'Bearer ') }),
    judge: allThrough(300),
  },
  // 800 calls to `/export/N` at once, to a bare quota of 50 a second. A call to `/me` comes 2 s later.
  'Export and a person': {
    model: 'quota',
    calls: [...items(800, { vary: (index) => ({ path: `/export/${index}` }) }), { path: '/me', at: 2000 }],
    judge: (calls) => [
      endsWithin('`/me` is answered in', calls.filter(under('/me')), 'succeeded', 1500),
      success(calls.filter(under('/export')), 1, 'exports succeed'),
    ],
  },
  // Two calls a second for 12 s, with 502s for 5 s of them.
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
  // Each has four loops and 80 calls. They share a bare quota of 40 a second, and nothing else.
  'Six processes': {
    model: 'fleetQuota',
    calls: items(480),
    processes: 6,
    loops: 4,
    judge: (calls, { requests }) => [success(calls, 1), perCall('requests a call', requests, calls, 2)],
  },
  // Ten loops make 600 calls of 20 ms, and attempts get a 503 at random. With no retries 70% would succeed.
  'Loops and 30% errors': {
    load: 'light',
    model: 'someErrors',
    calls: items(600),
    loops: 10,
    judge: (calls) => [success(calls, 0.7), timeTaken(calls)],
  },
};
