// `results[title][name]` holds the figures of one client in one case.
import { table } from '../figures.js';

export const isOurs = (name) => name.startsWith('got-through');
const isMiss = ([, , , met], name) => isOurs(name) && !met;

export const hasMiss = (results) =>
  Object.values(results)
    .flatMap(Object.entries)
    .some(([name, figures]) => figures.some((figure) => isMiss(figure, name)));

export function fullTable(results, names) {
  const cell = (figure, name) => (isMiss(figure, name) ? `${figure[2]} **missed**` : figure[2]);
  const rows = Object.entries(results).flatMap(([title, ofClient]) =>
    ofClient[names[0]].map(([what, target], row) => [
      `${title}: ${what}`,
      target,
      ...names.map((name) => cell(ofClient[name][row], name)),
    ]),
  );
  return table(['Trouble', 'Our target', ...names], rows);
}

const columns = { 'got-through': 'got-through on got', got: 'got', "undici's RetryAgent": 'undici RetryAgent' };

/** Each is a row's text, and the case and the figure that it shows. */
const headlines = [
  ['300 calls at once meet nginx `limit_req`: calls that succeed', 'nginx limit_req', 'succeed'],
  ['Six processes share a quota that names no wait: calls that succeed', 'Six processes', 'succeed'],
  ['A server gets twice what it can take: its capacity that does useful work', 'Brownout', 'useful work'],
  ['A job with `patient: true` meets a closed port for 8 s: POSTs that succeed', 'Patient closed port', 'succeed'],
  ['16 s of outage: requests that reach the server', 'Recovery', 'requests in the outage'],
  ['After that outage: ms until calls succeed again', 'Recovery', 'back after (ms)'],
  ['60% of requests fail at random: calls that succeed', '60% errors', 'succeed'],
  ['Ten loops, and 30% of requests fail at random: calls that succeed', 'Loops and 30% errors', 'succeed'],
  ['The same loops: seconds to make 600 calls', 'Loops and 30% errors', 'time taken (s)'],
];

export function headlineTable(results) {
  const rows = headlines.map(([text, title, figure]) => [
    text,
    ...Object.values(columns).map((name) => results[title][name].find(([what]) => what === figure)[2]),
  ]);
  return table(['Trouble', ...Object.keys(columns)], rows);
}
