import type { Comparison } from '../simulator/compare.js';
import { latency, successes } from '../simulator/measures.js';
import type { Played } from '../simulator/play.js';

/** A comparison's time, in steps of equal length. */
export interface Timeline {
  readonly step: number;
  readonly steps: number;
}

/** A value for each step; `undefined` where there is nothing to show. */
export type Series = ReadonlyArray<number | undefined>;

export function timelineOf({ trouble, runs }: Comparison): Timeline {
  const end = Math.max(trouble.over, ...runs.map(({ played }) => endOf(played)));
  // Quotas count by the second, and shorter steps would show only that.
  const step = trouble.over === 0 || end > 12_000 ? 1000 : 250;
  return { step, steps: Math.floor(end / step) + 1 };
}

export function successesOverTime(played: Played, timeline: Timeline): Series {
  const steps = inSteps(played, timeline, successes(played), ({ endedAt }) => endedAt);
  return steps.map(({ length }) => (length * 1000) / timeline.step);
}

export function latencyOverTime(played: Played, timeline: Timeline): Series {
  return inSteps(played, timeline, successes(played), ({ endedAt }) => endedAt).map((calls) => latency(calls));
}

export function loadOverTime(played: Played, timeline: Timeline): Series {
  return inSteps(played, timeline, played.requests, ({ at }) => at).map(
    ({ length }) => (length * 1000) / timeline.step,
  );
}

function endOf({ cut, calls }: Played): number {
  return cut?.at ?? calls.at(-1)?.endedAt ?? 0;
}

/** Sorts items into steps, up to the end of their own run. */
function inSteps<Item>(
  played: Played,
  { step }: Timeline,
  items: readonly Item[],
  timeOf: (item: Item) => number,
): Item[][] {
  // The step in which a run was cut would look like a fall.
  const length = Math.max(Math.floor(endOf(played) / step) + (played.cut ? 0 : 1), 1);
  const steps = Array.from({ length }, (): Item[] => []);
  for (const item of items) steps[Math.floor(timeOf(item) / step)]?.push(item);
  return steps;
}
