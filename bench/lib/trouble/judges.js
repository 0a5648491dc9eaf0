// The figures by which a case is judged, each as `[what, target, value, met]`.
import { median, quantile, whole } from '../figures.js';

const percent = (share) => `${Number((share * 100).toFixed(1))}%`;
const duration = ({ startedAt, endedAt = Infinity }) => endedAt - (startedAt ?? 0);
const lastEnd = (calls) => Math.max(...calls.map(({ endedAt = Infinity }) => endedAt));

export const succeeded = (calls) => calls.filter((call) => call.succeeded);
export const under = (prefix) => (call) => call.path.startsWith(prefix);
export const answered = (status, requests) => requests.filter((request) => request.status === status).length;

export const share = (what, value, least) => [
  what,
  least === 1 ? 'all' : `${percent(least)} or more`,
  percent(value),
  value >= least,
];
export const success = (calls, least, what = 'succeed') => share(what, succeeded(calls).length / calls.length, least);
export const atMost = (what, value, most, show = whole) => [what, `${show(most)} or less`, show(value), value <= most];
export const perCall = (what, requests, calls, most) =>
  atMost(what, requests.length / calls.length, most, (value) => value.toFixed(2));

/** The judge of a case in which all calls should succeed, for `most` refusals. */
export const allThrough =
  (most) =>
  (calls, { refusals }) => [success(calls, 1), atMost('refusals', refusals, most)];

function time(what, value, most) {
  return [what, `under ${whole(most)}`, value === undefined ? 'none' : whole(value), value < most];
}

/** How long the calls that succeeded took. */
export const latency = (calls, most) => time('median (ms)', median(succeeded(calls).map(duration)), most);
export const tail = (calls, most) => time('p95 (ms)', quantile(succeeded(calls).map(duration), 0.95), most);

/** How long the slowest of `calls` took, provided that all of them ended as `outcome` says: 'succeeded' or 'failed'. */
export function endsWithin(what, calls, outcome, most) {
  const outcomeOf = (call) => (call.succeeded ? 'succeeded' : call.endedAt === undefined ? 'unfinished' : 'failed');
  const other = calls.map(outcomeOf).find((actual) => actual !== outcome);
  const slowest = Math.max(...calls.map(duration));
  return [`${what} (ms)`, `${whole(most)} or less`, other ?? whole(slowest), !other && slowest <= most];
}

export function timeTaken(calls) {
  const end = lastEnd(calls);
  return ['time taken (s)', 'none', end === Infinity ? 'unfinished' : (end / 1000).toFixed(1), true];
}
