// Jobs that would rather wait than fail. Only our clients have the option. play.js says what the fields mean.
import { items, order, posts } from './calls.js';
import { allThrough, answered, atMost, endsWithin, share, success, under } from './judges.js';

const job = { load: 'light', client: { patient: true } };
const allSucceed = (calls) => [success(calls, 1)];
const isBadItem = ({ path }) => path === '/items/20';

export const patient = {
  'Patient sync': {
    ...job,
    load: 'medium',
    model: 'blip',
    calls: items(3000),
    loops: 10,
    judge: (calls, { requests }) => [success(calls, 1), atMost('requests in the outage', answered(503, requests), 100)],
  },
  'Patient long window': { ...job, model: 'longWindow', calls: items(70), loops: 1, judge: allThrough(40) },
  'Patient deploy': { ...job, model: 'deploy', calls: items(500), loops: 4, judge: allSucceed },
  'Patient closed port': {
    ...job,
    model: 'quick',
    host: '127.0.0.2',
    closedFor: 8000,
    calls: posts(100),
    loops: 4,
    judge: allSucceed,
  },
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
