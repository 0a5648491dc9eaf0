import { latency, recoveryTime, refusals, successRate, under } from '#src/cli/simulator/measures.js';
import { failing, healthy, quota, slots } from '#src/cli/simulator/servers.js';
import { bucket, refusingWith } from './servers.js';
import { troubles } from '#src/cli/simulator/troubles.js';
import { lost, only, sent, won } from './claims.js';

// Fixed scenes with targets, most of them those of the trouble benchmark. A figure is [what it is, its value, the most that it may be].

const all = (played) => ['calls lost', lost(played), 0];
const refused = (most) => (played) => [all(played), ['refusals', refusals(played), most]];
const failures = ({ requests }) => requests.filter(({ status }) => status !== 200).length;
const down = (from, to, status) => () =>
  failing(({ now }) => now >= from && now < to, { status, after: 2 }, healthy(10));
const always = (response) => () => () => response;
const job = { over: 0, loops: 10, patient: true };

export const cases = {
  'one broken route of two': {
    ...troubles.route,
    figures: (played) => [
      all(under('/users/', played)),
      ['median (ms)', latency(under('/users/', played).calls), 100],
      ['requests a broken call', sent(under('/reports/', played)) / under('/reports/', played).calls.length, 1.3],
    ],
  },
  '60% of random errors': {
    ...troubles.errors,
    figures: (played) => [
      ['calls lost', lost(played), 1500 * 0.62],
      ['requests', sent(played), 1500 * 1.3],
      ['median (ms)', latency(played.calls), 2000],
    ],
  },
  'a blip on a healthy route, beside one that mostly fails': {
    ...{ calls: 600, over: 12_000, pathOf: () => '/reports' },
    beside: { calls: 15, over: 0, startAt: 11_000, pathOf: () => '/users' },
    server: () =>
      failing(
        ({ path, now, random }) => (path === '/users' ? now < 11_003 : random < 0.75),
        { status: 500, after: 5 },
        healthy(5),
      ),
    figures: (played) => [all(under('/users', played))],
  },
  'a bare quota': { ...troubles.quota, figures: refused(500) },
  'a quota that names its wait': { ...troubles.namedWait, figures: refused(400) },
  'few slots': { ...troubles.slots, figures: refused(700) },
  'twice the load that a server can take': {
    ...troubles.brownout,
    figures: (played) =>
      [7, 8, 9, 10, 11].map((second) => [
        'capacity unused',
        100 - successRate(played, second * 1000, (second + 1) * 1000),
        20,
      ]),
  },
  'an outage of 16 s': {
    ...troubles.outage,
    figures: (played) => [
      ['requests in it', failures(played), 200],
      ['back after (ms)', recoveryTime(played, 18_000), 3000],
    ],
  },
  'a server that comes back slower': {
    ...{ calls: 3000, over: 15_000, options: { timeout: { attempt: 500 } } },
    server:
      () =>
      ({ now }) => ({ status: 200, after: now < 500 ? 100 : now < 1500 ? Infinity : 250 }),
    figures: (played) => [["the last call's time (ms)", latency(played.calls.slice(-1)), 300]],
  },
  'a blip': { ...troubles.blip, figures: (played) => [all(played)] },
  'lost requests': {
    ...troubles.hangs,
    figures: (played) => [
      ['calls lost', lost(played), 10],
      ['median (ms)', latency(played.calls), 150],
    ],
  },
  'only bare 429s': {
    calls: 500,
    over: 2000,
    server: always({ status: 429, after: 1 }),
    figures: (played) => [['requests', sent(played), 700]],
  },
  'only 429s that ask for no wait': {
    ...{ calls: 200, over: 2000 },
    server: always({ status: 429, after: 1, headers: { 'retry-after': '0' } }),
    figures: (played) => [['requests', sent(played), 280]],
  },
  "loops at nginx's limit_conn": {
    calls: 300,
    over: 0,
    loops: 30,
    server: () => refusingWith(503, slots(5, healthy(80))),
    figures: refused(300),
  },
  'one loop too many for limit_conn': {
    calls: 300,
    over: 0,
    loops: 6,
    server: () => refusingWith(503, slots(5, healthy(80))),
    figures: refused(100),
  },
  'slow replies behind limit_conn': {
    calls: 60,
    over: 0,
    loops: 12,
    server: () => refusingWith(503, slots(5, healthy(2000))),
    figures: refused(120),
  },
  "a burst at nginx's limit_req": {
    calls: 300,
    over: 0,
    server: () => refusingWith(503, bucket(40, 11, healthy(1))),
    figures: refused(600),
  },
  'a limit_req of one a second': {
    calls: 12,
    over: 0,
    server: () => refusingWith(503, bucket(1, 1, healthy(1))),
    figures: refused(80),
  },
  'a person beside a batch': {
    ...{ calls: 800, over: 0, pathOf: (index) => `/export/${index}` },
    beside: { calls: 10, over: 9000, startAt: 1000, pathOf: () => '/me' },
    server: () => quota(50, 1000, healthy(5)),
    figures: (played) => [
      all(played),
      ["the person's longest wait (ms)", latency(under('/me', played).calls, 1), 1200],
    ],
  },
  'one id that is always refused': {
    ...{ calls: 100, over: 10_000, pathOf: (index) => `/channels/${index % 2 ? 13 : 100 + index}` },
    server: () => failing(({ path }) => path === '/channels/13', { status: 429, after: 1 }, healthy(5)),
    figures: (played) => [
      ['longest wait of the others (ms)', latency(only(({ path }) => path !== '/channels/13', played).calls, 1), 1500],
      ['others lost', 50 - won(played), 0],
    ],
  },
  'two calls a second in an outage': {
    ...{ calls: 20, over: 10_000, server: down(0, 5000, 502) },
    figures: (played) => [['back after (ms)', recoveryTime(played, 5000), 0]],
  },
  'six processes behind a quota': {
    calls: 480,
    over: 0,
    loops: 24,
    processes: 6,
    server: () => quota(40, 1000, healthy(5)),
    figures: refused(480),
  },
  'six processes behind a token bucket': {
    calls: 480,
    over: 0,
    loops: 24,
    processes: 6,
    server: () => bucket(40, 40, healthy(5)),
    figures: refused(480),
  },
  'six processes behind a quota that names its wait': {
    ...{ calls: 480, over: 0, loops: 240, processes: 6 },
    server: () => quota(40, 1000, healthy(5), true),
    figures: refused(960),
  },
  'a loop that meets 80% of errors': {
    ...{ calls: 600, over: 0, loops: 1, options: { retry: false } },
    server: () => failing(({ random }) => random < 0.8, { status: 502, after: 5 }, healthy(5)),
    figures: (played) => [['calls never sent', 600 - sent(played), 0]],
  },
  'quick failures among slow successes': {
    ...{ calls: 500, over: 1000, options: { retry: false } },
    server: () => failing(({ random }) => random < 0.5, { status: 502, after: 1 }, healthy(800)),
    figures: (played) => [['calls never sent', 500 - sent(played), 0]],
  },
  'a patient job in a short outage': { ...job, calls: 3000, server: down(1000, 4000, 503), figures: refused(100) },
  'a patient job at a closed port': {
    ...job,
    calls: 300,
    server: down(0, 8000, 0),
    figures: (played) => [all(played)],
  },
  'a patient loop at a long window': {
    ...job,
    loops: 1,
    calls: 70,
    server: () => quota(30, 15_000, healthy(5)),
    figures: refused(40),
  },
};
