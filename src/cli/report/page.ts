import { formatDuration } from '../../policy/time/duration.js';
import type { Comparison, Run } from '../simulator/compare.js';
import { count, type Trouble } from '../simulator/troubles.js';
import { markup, type Markup } from './markup.js';
import { plot, type Quantity } from './plot.js';
import { latencyOverTime, loadOverTime, successesOverTime } from './series.js';
import { style } from './style.js';
import { cutNote, figuresOf } from './summary.js';

export interface Report {
  readonly name: string;
  /** The policy, explained. */
  readonly words: string;
  readonly version: string;
  readonly comparisons: readonly Comparison[];
}

const quantities: readonly Quantity[] = [
  { title: 'Successes a second', of: successesOverTime, label: count },
  { title: 'Median latency of successes', of: latencyOverTime, label: (time) => (time ? formatDuration(time) : '0') },
  { title: 'Load on the server, requests a second', of: loadOverTime, label: count },
];

/** One page that needs no other file and no script. */
export function renderPage({ name, words, version, comparisons }: Report): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Simulation of ${name}</title>
<style>${style}</style>
</head>
<body>
<h1>Simulation of ${name}</h1>
<p>The client of got-through ${version} ran on a simulated clock against ${comparisons.length} models of a server in trouble.
<b>No retries</b> makes one attempt. <b>Plain retries</b> makes up to four with backoff, and has no other protection.
In the plots, lines that agree lie on top of each other.</p>
${overview(comparisons)}
<section><h2>The policy</h2><pre>${words}</pre></section>
${comparisons.map(detail)}
<section><h2>What this does not show</h2><ul>
<li>Addresses and connections lie below the transport, which the simulation replaces. So neither a name with one bad address
nor the number of connections in a burst can be simulated here.</li>
<li>Every call is a GET from one process, so all are safe to repeat. The server is 1 ms away.</li>
<li>No retries and plain retries keep the default timeouts, or the one that a scene names, whatever the policy sets.</li>
<li>Chance is seeded: the same policy always gives the same page, and a small difference may be luck.</li>
</ul></section>
</body>
</html>
`.source;
}

function overview(comparisons: readonly Comparison[]): Markup {
  const columns = ['succeeded', 'requests', 'median'] as const;
  const heads = comparisons[0]?.runs.map(({ name }) => markup`<th scope="col">${name}</th>`);
  const rows = comparisons.map(({ trouble, runs }, index) => {
    const cells = columns.map((column) =>
      runs.map(({ key, played }) => markup`<td class="${key}">${figuresOf(trouble, played)[column]}</td>`),
    );
    return markup`<tr><th scope="row"><a href="#scene-${index + 1}">${trouble.title}</a></th>${cells}</tr>\n`;
  });
  const groups = ['Calls that succeeded', 'Requests for each call', 'Median latency of successes'];
  return markup`<div class="scroll"><table><thead>
<tr><th scope="colgroup"></th>${groups.map((group) => markup`<th scope="colgroup" colspan="3">${group}</th>`)}</tr>
<tr><th></th>${columns.map(() => heads)}</tr>
</thead><tbody>${rows}</tbody></table></div><p>${cutNote(comparisons)}</p>`;
}

function detail(comparison: Comparison, index: number): Markup {
  const { trouble, runs } = comparison;
  const { title, story, attemptTimeout, downtime, figure } = trouble;
  const heads = ['Succeeded', 'Requests a call', 'Median latency', '99th percentile', figure.name];
  return markup`<section id="scene-${index + 1}"><h2>${title}</h2>
<p>${story}${downtime && ' That time is shaded.'}
${attemptTimeout && `An attempt may take ${formatDuration(attemptTimeout)}, unless the policy sets timeout.attempt.`}</p>
${runs.map((run) => describeCut(trouble, run))}
<div class="plots">${quantities.map((quantity) => plot(comparison, quantity))}</div>
<div class="scroll"><table class="fixed"><thead><tr><th></th>${heads.map((head) => markup`<th scope="col">${head}</th>`)}</tr></thead>
<tbody>${runs.map((run) => row(trouble, run))}</tbody></table></div>
</section>\n`;
}

function row(trouble: Trouble, { key, name, played }: Run): Markup {
  const { succeeded, requests, median, slowest } = figuresOf(trouble, played);
  const cells = [succeeded, requests, median, slowest, played.cut ? '–' : trouble.figure.of(played)];
  const sample = markup`<svg class="key" aria-hidden="true"><path class="line ${key}" d="M0 5H26"/></svg>`;
  return markup`<tr class="${key}"><th scope="row">${sample}${name}</th>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>\n`;
}

function describeCut({ calls }: Trouble, { name, played }: Run): Markup | undefined {
  if (!played.cut) return undefined;
  const bound = played.cut.by === 'time' ? 'time' : `work, after ${count(played.requests.length)} requests`;
  return markup`<p class="cut">* ${name}: the run was cut at ${formatDuration(played.cut.at)} by the limit on simulated ${bound}.
${count(calls - played.calls.length)} of its ${count(calls)} calls had not ended.</p>`;
}
