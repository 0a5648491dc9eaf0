// Each kind of trouble: the calls to make, and its figures as `[what, target, value, met]`.
import { seeded } from './chance.js';
import { median, whole } from './figures.js';

const numbered = (count) => Array.from({ length: count }, (_, index) => `/items/${index}`);
const succeeded = (calls) => calls.filter((call) => call.succeeded);
const percent = (share) => `${Number((share * 100).toFixed(1))}%`;

const share = (what, value, least) => [
  what,
  least === 1 ? 'all' : `${percent(least)} or more`,
  percent(value),
  value >= least,
];
const success = (calls, least, what = 'succeed') => share(what, succeeded(calls).length / calls.length, least);
const atMost = (what, value, most, show = whole) => [what, `${show(most)} or less`, show(value), value <= most];
const perCall = (what, requests, calls) =>
  atMost(what, requests.length / calls.length, 1.3, (value) => value.toFixed(2));

function latency(calls, most) {
  const value = median(succeeded(calls).map(({ startedAt, endedAt }) => endedAt - startedAt));
  return ['median (ms)', `under ${whole(most)}`, value === undefined ? 'none' : whole(value), value < most];
}

const refusals =
  (most) =>
  (calls, { requests }) => [
    success(calls, 1),
    atMost('refusals', requests.filter(({ status }) => status === 429).length, most),
  ];
const under =
  (prefix) =>
  ({ path }) =>
    path.startsWith(prefix);
const random = seeded(3);

/** Those marked `alone` keep a core busy, so no other client runs meanwhile. */
export const troubles = {
  'Broken route': {
    model: 'route',
    paths: numbered(1000).map((path) => path.replace('items', random() < 0.6 ? 'reports' : 'users')),
    spread: 5000,
    judge: (calls, { requests }) => [
      success(calls.filter(under('/users')), 0.99, 'healthy calls succeed'),
      latency(calls, 100),
      perCall('requests a broken call', requests.filter(under('/reports')), calls.filter(under('/reports'))),
    ],
  },
  '60% errors': {
    model: 'errors',
    paths: numbered(1500),
    spread: 7500,
    judge: (calls, { requests }) => [
      success(calls, 0.38),
      perCall('requests a call', requests, calls),
      latency(calls, 2000),
    ],
  },
  'Bare quota': { model: 'quota', paths: numbered(300), spread: 0, judge: refusals(500) },
  Slots: { model: 'slots', paths: numbered(500), spread: 0, judge: refusals(700) },
  'Only 429s': {
    model: 'refusals',
    paths: numbered(500),
    spread: 2000,
    judge: (_calls, { requests }) => [atMost('requests', requests.length, 700)],
  },
  Brownout: {
    model: 'brownout',
    paths: numbered(3200),
    spread: 16_000,
    until: 16_000,
    attempt: 1000,
    judge: (calls) => [
      share('useful work', succeeded(calls).filter(({ endedAt }) => endedAt >= 7000).length / 900, 0.8),
    ],
  },
  Recovery: {
    model: 'recovery',
    paths: numbered(1200),
    spread: 24_000,
    judge(calls, { requests }) {
      const back = Math.max(0, (calls.findLast((call) => !call.succeeded)?.startedAt ?? 0) - 16_000);
      return [
        ['back after (ms)', '3,000 or less', calls.at(-1).succeeded ? whole(back) : 'over 8,000', back <= 3000],
        atMost('requests in the outage', requests.filter(({ status }) => status === 503).length, 200),
      ];
    },
  },
  'Lost requests': {
    model: 'lost',
    paths: numbered(1000),
    spread: 5000,
    attempt: 500,
    judge: (calls) => [success(calls, 0.99), latency(calls, 150)],
  },
  'Bad address': {
    model: 'address',
    host: 'api.test',
    paths: numbered(500),
    spread: 2500,
    judge: (calls) => [success(calls, 0.99)],
  },
  Burst: {
    model: 'burst',
    alone: true,
    verb: 'post',
    paths: numbered(5000),
    spread: 0,
    judge: (calls, { connections }) => [success(calls, 1), atMost('connections', connections, 1000)],
  },
};
