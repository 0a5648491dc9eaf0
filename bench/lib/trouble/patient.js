// Jobs that would rather wait than fail. Only our clients have the option. play.js says what the fields mean.
import { items, order, posts } from './calls.js';
import { allThrough, answered, atMost, endsWithin, share, success, under } from './judges.js';

const job = { load: 'light', client: { patient: true } };
const allSucceed = (calls) => [success(calls, 1)];
const isBadItem = ({ path }) => path === '/items/20';

export const patient = {
  // Ten loops make 3,000 calls of 20 ms, and meet 503s for 3 s.
  'Patient sync': {
    ...job,
    load: 'medium',
    model: 'blip',
    calls: items(3000),
    loops: 10,
    judge: (calls, { requests }) => [success(calls, 1), atMost('requests in the outage', answered(503, requests), 100)],
  },
  // One loop makes 70 calls, to a bare quota of 30 in 15 s.
  'Patient long window': { ...job, model: 'longWindow', calls: items(70), loops: 1, judge: allThrough(40) },
  // Four loops make 500 calls, and meet 502s for 5 s.
  'Patient deploy': { ...job, model: 'deploy', calls: items(500), loops: 4, judge: allSucceed },
  // Four loops make 100 POSTs, to a port that is closed for the first 8 s.
  'Patient closed port': {
    ...job,
    model: 'quick',
    host: '127.0.0.2',
    closedFor: 8000,
    calls: posts(100),
    loops: 4,
    judge: allSucceed,
  },
  // 300 calls over 3 s, all answered 503. Ours have a deadline of 8 s.
  'Patient past the deadline': {
    ...job,
    model: 'down',
    client: { patient: true, total: 8000 },
    calls: items(300, { over: 3000 }),
    until: 15_000,
    judge: (calls, { requests }) => [
      endsWithin('the slowest fails in', calls, 'failed', 8500),
      share('errors that hold the 503', answered(503, calls) / calls.length, 1),
      atMost('requests', requests.length, 100),
    ],
  },
  // Four loops make 400 calls of 50 ms, and one item always gets 500.
  'Patient bad item': {
    ...job,
    model: 'badItem',
    calls: items(400),
    loops: 4,
    until: 20_000,
    judge: (calls) => [
      endsWithin('it fails in', calls.filter(isBadItem), 'failed', 5000),
      success(
        calls.filter((call) => !isBadItem(call)),
        1,
        'the rest succeed',
      ),
    ],
  },
  // A POST whose connection is reset after the server has read it, and a GET that gets 404.
  'Patient final errors': {
    ...job,
    model: 'final',
    calls: [{ path: '/orders', json: order }, { path: '/missing' }],
    until: 10_000,
    judge: (calls, { requests }) => [
      endsWithin('both fail in', calls, 'failed', 1000),
      atMost('requests', requests.length, 2),
    ],
  },
  // 50 patient calls wait out 503s, and an ordinary call comes on the same client.
  'Patient beside ordinary': {
    load: 'light',
    model: 'down',
    calls: [
      ...items(50, { over: 1000, vary: () => ({ options: { patient: true } }) }),
      { path: '/items/ordinary', at: 3000 },
    ],
    until: 10_000,
    judge: (calls) => [
      endsWithin('the ordinary call fails in', calls.filter(under('/items/ordinary')), 'failed', 3000),
    ],
  },
};
