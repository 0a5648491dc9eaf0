// `npm run bench:trouble`: each client against partial, unannounced and slow trouble, on real sockets.
// `--ours` leaves out the other clients, and any words pick the cases whose titles hold one. Such a run only prints.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { machine, publish } from './lib/figures.js';
import { batches } from './lib/trouble/batches.js';
import { everyday } from './lib/trouble/everyday.js';
import { patient } from './lib/trouble/patient.js';
import { prepare } from './lib/trouble/play.js';
import { storms } from './lib/trouble/storms.js';
import { fullTable, hasMiss, headlineTable, isOurs } from './lib/trouble/tables.js';

const { values: flags, positionals: words } = parseArgs({
  options: { ours: { type: 'boolean' }, print: { type: 'boolean' } },
  allowPositionals: true,
});
const compared = ['got-through on undici', 'got-through on got', 'got', 'got + p-retry + opossum', 'undici RetryAgent'];
const names = flags.ours ? compared.filter(isOurs) : compared;

const all = { ...storms, ...everyday, ...patient };
const isPicked = (title) =>
  words.length === 0 || words.some((word) => title.toLowerCase().includes(word.toLowerCase()));
const troubles = Object.fromEntries(Object.entries(all).filter(([title]) => isPicked(title)));
if (Object.keys(troubles).length === 0) {
  console.error(`No case has ${words.join(' or ')} in its title. The cases are:\n${Object.keys(all).join('\n')}`);
  process.exit(1);
}

const results = Object.fromEntries(Object.keys(troubles).map((title) => [title, {}]));
for (const batch of batches(troubles, names)) {
  console.error(`${Math.round(process.uptime())} s: ${[...new Set(batch.map(({ title }) => title))].join(', ')}`);
  // Starting a process and making its first calls both keep a core busy. So all are ready before any plays, and they begin in turn.
  const plays = await Promise.all(batch.map(({ title, name }) => prepare(name, troubles[title])));
  const figures = await Promise.all(plays.map((play, turn) => sleep(turn * 400).then(play)));
  batch.forEach(({ title, name }, turn) => (results[title][name] = figures[turn]));
}

if (hasMiss(results)) process.exitCode = 1;
const report = `Measured on ${machine}.\n\n${fullTable(results, names)}`;
if (flags.ours || words.length > 0) {
  console.log(`\n${report}`);
} else {
  await publish('trouble', report);
  await publish('trouble', headlineTable(results), 'README.md');
}
