import type { Comparison } from '../simulator/compare.js';
import type { Played } from '../simulator/play.js';
import { markup, type Markup } from './markup.js';
import { timelineOf, type Series, type Timeline } from './series.js';

const [width, height] = [360, 190];
const [left, right, top, bottom] = [48, 346, 10, 166];

export interface Quantity {
  readonly title: string;
  readonly of: (played: Played, timeline: Timeline) => Series;
  readonly label: (value: number) => string;
}

type Scale = (value: number) => number;

/** One quantity over time, with a line for each run. */
export function plot(comparison: Comparison, { title, of, label }: Quantity): Markup {
  const timeline = timelineOf(comparison);
  const span = timeline.step * timeline.steps;
  // The policy's line is drawn first and widest, so that one which agrees with it still shows.
  const lines = comparison.runs.map(({ key, played }) => ({ key, cut: played.cut, series: of(played, timeline) }));
  const most = Math.max(4, ...lines.flatMap(({ series }) => series.map((value) => value ?? 0)));
  const gap = roundGap(most / 4);
  const ceiling = Math.ceil((most * 1.02) / gap) * gap;
  const x: Scale = (time) => tenths(left + ((right - left) * Math.min(time, span)) / span);
  const y: Scale = (value) => tenths(bottom - ((bottom - top) * value) / ceiling);
  const [from, to] = comparison.trouble.downtime ?? [0, 0];

  return markup`<figure><figcaption>${title}</figcaption>
<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="${title}: ${comparison.trouble.title}">
${to > from && markup`<rect class="down" x="${x(from)}" y="${top}" width="${tenths(x(to) - x(from))}" height="${bottom - top}"/>`}
${ticks(ceiling, gap).map(
  (value) =>
    markup`<path class="grid" d="M${left} ${y(value)}H${right}"/><text x="${left - 6}" y="${y(value) + 4}" text-anchor="end">${label(value)}</text>`,
)}
${ticks(span, Math.max(roundGap(span / 7), 1000)).map(
  (time) =>
    markup`<path class="grid" d="M${x(time)} ${bottom}v4"/><text x="${x(time)}" y="${bottom + 17}" text-anchor="middle">${time / 1000} s</text>`,
)}
${lines.map(({ key, series }) => markup`<path class="line ${key}" d="${stairs(series, (index) => x(index * timeline.step), y)}"/>`)}
${lines.map(
  ({ cut }) =>
    cut &&
    markup`<path class="stop" d="M${x(cut.at)} ${top}V${bottom}"/><text x="${x(cut.at)}" y="${top - 2}" text-anchor="middle">cut</text>`,
)}
</svg></figure>`;
}

function stairs(series: Series, x: Scale, y: Scale): string {
  const moves = series.map((value, index) => {
    if (value === undefined) return '';
    return `${series[index - 1] === undefined ? `M${x(index)} ` : 'V'}${y(value)}H${x(index + 1)}`;
  });
  return moves.join('');
}

/** The least of 1, 2, 5, 10, 20 and so on that is at least `least`. */
function roundGap(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

function ticks(end: number, gap: number): number[] {
  return Array.from({ length: Math.floor(end / gap) + 1 }, (_, index) => index * gap);
}

function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}
