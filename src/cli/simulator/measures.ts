import type { Played, PlayedCall } from './play.js';

export function successes({ calls }: Played): PlayedCall[] {
  return calls.filter(({ succeeded }) => succeeded);
}

export function refusals({ requests }: Played): number {
  return requests.filter(({ status }) => status === 429 || status === 503).length;
}

/** The time within which `share` of these calls ended, or `undefined` if there are none. */
export function latency(calls: readonly PlayedCall[], share = 0.5): number | undefined {
  const times = calls.map(({ startedAt, endedAt }) => endedAt - startedAt).sort((first, second) => first - second);
  return times[Math.ceil(times.length * share) - 1];
}

/** Successes a second, of the calls that ended between two times. */
export function successRate(played: Played, from: number, to: number): number {
  return (successes(played).filter(({ endedAt }) => endedAt >= from && endedAt < to).length * 1000) / (to - from);
}

/** How long after `end` the last call that failed began. */
export function recoveryTime({ calls }: Played, end: number): number {
  return calls.reduce(
    (latest, { succeeded, startedAt }) => (succeeded ? latest : Math.max(latest, startedAt - end)),
    0,
  );
}

/** The part of a run whose paths begin with `prefix`. */
export function under(prefix: string, played: Played): Played {
  const isUnder = ({ path }: { readonly path: string }): boolean => path.startsWith(prefix);
  return { ...played, calls: played.calls.filter(isUnder), requests: played.requests.filter(isUnder) };
}

/** The calls whose first request did not leave at once. Each call must have a path of its own. */
export function heldBack({ calls, requests }: Played, distance = 1): number {
  const firstAt = new Map(requests.toReversed().map(({ path, at }) => [path, at]));
  return calls.filter(({ path, startedAt }) => (firstAt.get(path) ?? Infinity) > startedAt + distance).length;
}
