// `npm run bench:trouble`: each client against partial, unannounced and slow trouble, on real sockets.
// With `--ours` it leaves out the other clients, and only prints.
import { clients } from './lib/clients.js';
import { machine, publish, table } from './lib/figures.js';
import { start } from './lib/processes.js';
import { startCaller } from './lib/throughput.js';
import { troubles } from './lib/troubles.js';

const onlyOurs = process.argv.includes('--ours');
if (onlyOurs) process.argv.push('--print');
const isOurs = (name) => name.startsWith('got-through');
const names = Object.keys(clients).filter((name) => !onlyOurs || isOurs(name));

async function prepare(name, { model, host = '127.0.0.1', attempt, judge, until = 60_000, ...calls }) {
  const server = await start(new URL('lib/trouble-server.js', import.meta.url), [model], ['--import', 'tsx']);
  const caller = await startCaller(name, `http://${host}:${server.ready}`, { attempt });
  await caller.call('resolveTo', ['127.0.0.1', '127.0.0.2', '127.0.0.3']);
  return async () => {
    const figures = judge(await caller.call('timed', { ...calls, until }), await server.call('seen'));
    await Promise.all([caller.stop(), server.stop()]);
    return figures;
  };
}

const results = {};
for (const [title, trouble] of Object.entries(troubles)) {
  const together = trouble.alone ? 1 : 2;
  for (let first = 0; first < names.length; first += together) {
    const plays = await Promise.all(names.slice(first, first + together).map((name) => prepare(name, trouble)));
    (results[title] ??= []).push(...(await Promise.all(plays.map((play) => play()))));
  }
}

function cell([, , value, met], name) {
  if (met || !isOurs(name)) return value;
  process.exitCode = 1;
  return `${value} **missed**`;
}
const rows = Object.entries(results).flatMap(([title, ofClients]) =>
  ofClients[0].map(([what, target], row) => [
    `${title}: ${what}`,
    target,
    ...ofClients.map((figures, column) => cell(figures[row], names[column])),
  ]),
);
await publish(
  'trouble',
  `Measured on ${machine}, two clients at a time.\n\n${table(['Trouble', 'Our target', ...names], rows)}`,
);

const shown = ['got-through on got', 'got', 'got + p-retry + opossum'].filter((name) => names.includes(name));
const headlines = [
  ['One route is broken: calls to a healthy one that succeed', 'Broken route', 0],
  ['300 calls meet a quota that names no wait: those that succeed', 'Bare quota', 0],
  ['A server gets twice what it can take: its capacity that does useful work', 'Brownout', 0],
  ['16 s of outage: requests that reach the server', 'Recovery', 1],
];
const headline = ([text, title, row]) => [text, ...shown.map((name) => results[title][names.indexOf(name)][row][2])];
await publish(
  'trouble',
  table(['With no options', ...shown.map((name) => name.replace(' on got', ''))], headlines.map(headline)),
  'README.md',
);
