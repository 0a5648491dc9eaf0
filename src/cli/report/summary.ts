import { formatDuration } from '../../policy/time/duration.js';
import type { Comparison } from '../simulator/compare.js';
import { latency, successes } from '../simulator/measures.js';
import type { Played } from '../simulator/play.js';
import { percent, type Trouble } from '../simulator/troubles.js';

export interface Figures {
  readonly succeeded: string;
  readonly requests: string;
  readonly median: string;
  readonly slowest: string;
}

/** The latencies are those of calls that succeeded. */
export function figuresOf({ calls }: Trouble, played: Played): Figures {
  const won = successes(played);
  const time = (share: number): string => (won.length === 0 ? '–' : formatDuration(latency(won, share) ?? 0));
  const mark = played.cut ? '*' : '';
  return {
    succeeded: percent(won.length, calls) + mark,
    requests: (played.requests.length / calls).toFixed(2) + mark,
    median: time(0.5) + mark,
    slowest: time(0.99) + mark,
  };
}

export function cutNote(comparisons: readonly Comparison[]): string | undefined {
  if (!comparisons.some(({ runs }) => runs.some(({ played }) => played.cut))) return undefined;
  return '* This run was cut short. Calls that had not ended do not count as successes.';
}

/** A table for the terminal. */
export function renderSummary(comparisons: readonly Comparison[]): string {
  const line = (title: string, cells: string[]): string =>
    title.padEnd(28) + cells.map((cell) => cell.padStart(17)).join('');
  const rows = comparisons.map(({ trouble, runs }) => {
    const figures = runs.map(({ played }) => figuresOf(trouble, played));
    const cells = figures.map(({ succeeded, requests }) => succeeded + requests.padStart(7));
    return line(trouble.title, cells);
  });
  const names = comparisons[0]?.runs.map(({ name }) => name) ?? [];
  const heading = 'Calls that succeeded, and requests for each call:\n';
  return [heading, line('', names), ...rows, cutNote(comparisons)].filter(Boolean).join('\n');
}
