import { refusals, successes } from '#src/cli/simulator/measures.js';

// A family draws the facts of a scene. Its `claims` compare the run under test with `none`, which makes no retries, and
// with `plain` retries. A claim is [what it says, a figure, a figure that the first must not exceed].

export const won = (played) => successes(played).length;
export const sent = (played) => played.requests.length;
/** Three standard deviations of the difference between two counts of this size. */
export const noise = (count) => 3 * Math.sqrt(2 * count);

export function byChance(share, { ours, none, plain }) {
  const calls = none.calls.length;
  const neverSent = calls - new Set(ours.requests.map(({ path }) => path)).size;
  return [
    ['7: as many succeed as with no retries', won(none) - noise(calls * share * (1 - share)), won(ours)],
    ['7: nearly every call is sent', neverSent, calls * 0.05],
    ['5: no more requests than plain retries', sent(ours), sent(plain) + 2 * noise(sent(plain) - calls)],
  ];
}

/** Retries that do no good stay within the default budget. */
export function budgeted({ ours }) {
  const calls = ours.calls.length;
  return ['5: failed retries are few', sent(ours) - calls, 100 + 0.2 * won(ours) + won(ours)];
}

export function overLimit({ ours, none, plain }, capacity, scene) {
  // What the server can take before the last call's deadline, less a margin for finding its rate.
  const possible = Math.min(scene.calls, (capacity * (scene.over + 30_000)) / 2000);
  return [
    ['7: as many succeed as with no retries', won(none), won(ours)],
    ['7: nearly all that fit succeed', Math.floor(possible * (capacity > 5 ? 0.98 : 0.85)), won(ours)],
    ['5: no more refusals than plain retries', refusals(ours), refusals(plain) * 1.1 + 20],
    ['5: retries add few refusals', refusals(ours), refusals(none) + scene.calls * (capacity > 5 ? 0.5 : 1) + 20],
  ];
}

export const only = (isWanted, played) => ({ ...played, calls: played.calls.filter(isWanted) });
export const lost = (played) => played.calls.length - won(played);
export const lastEnd = ({ calls }) => Math.max(...calls.map(({ endedAt }) => endedAt));
export const before = (time, { requests }) => requests.filter(({ at }) => at < time).length;
export const word = (index) =>
  index.toString(26).replace(/./g, (digit) => String.fromCharCode(97 + parseInt(digit, 26)));
