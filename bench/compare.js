// `npm run bench`: got-through beside the clients that it replaces. It rewrites its parts of docs/performance.md
// and the README, and the chart; with `--print` it only prints.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { chart } from './lib/chart.js';
import { clients } from './lib/clients.js';
import { machine, median, publish, table, targets, whole } from './lib/figures.js';
import { start } from './lib/processes.js';
import { measureThroughput, startCaller } from './lib/throughput.js';

const names = Object.keys(clients);
const [onUndici, onGot] = names;
const at = (path) => new URL(path, import.meta.url);

async function withCaller(name, url, use) {
  const caller = await startCaller(name, url);
  return use(caller).finally(caller.stop);
}

function measureImports() {
  const time = (modules) => {
    const source = `const start = performance.now(); await Promise.all(${JSON.stringify(modules)}.map((name) => import(name))); console.log(performance.now() - start)`;
    return Number(execFileSync(process.execPath, ['--input-type=module', '--eval', source], { cwd: at('..') }));
  };
  const pairs = Array.from({ length: 41 }, () => [time(['got-through']), time(['got', 'p-retry', 'opossum', 'zod'])]);
  return [([ours]) => ours, ([, theirs]) => theirs, ([ours, theirs]) => ours / theirs].map((pick) =>
    median(pairs.map(pick)),
  );
}

/** CPU per call in waves of 10,000, over that in waves of 1,000. Each size opens its own connections once. */
async function measureScaling(name) {
  const server = await start(at('lib/server.js'));
  const ratios = [];
  await withCaller(name, server.ready, async (caller) => {
    const cost = async (count) => {
      await server.call('reset', { behaviour: 'barrier', count });
      await caller.call('connect', { name, url: server.ready });
      const { cpuPerCall } = await caller.call('waves', { count, waves: 2 });
      await new Promise((resolve) => setTimeout(resolve, count > 1000 ? 5000 : 0));
      return cpuPerCall;
    };
    for (let warm = 0; warm < 3; warm++) await cost(1000);
    for (let round = 0; round < 3; round++) {
      const few = median([await cost(1000), await cost(1000), await cost(1000)]);
      ratios.push((await cost(10_000)) / few);
    }
  });
  await server.stop();
  return median(ratios);
}

const scenarios = {
  flaky: { count: 1000, spread: 3000 },
  outage: { count: 1000, spread: 3000 },
  blip: { count: 50, spread: 0 },
  quota: { count: 300, spread: 0 },
};

async function playScenarios(name) {
  const server = await start(at('lib/server.js'));
  const results = {};
  for (const [behaviour, plan] of Object.entries(scenarios)) {
    await server.call('reset', { behaviour });
    const succeeded = await withCaller(name, server.ready, (caller) => caller.call('scenario', plan));
    results[behaviour] = { succeeded, ...(await server.call('seen')) };
  }
  await server.stop();
  return results;
}

function versionOf(name) {
  const path = [`peers/node_modules/${name}/package.json`, `../node_modules/${name}/package.json`]
    .map(at)
    .find(existsSync);
  return `${name} ${JSON.parse(readFileSync(path, 'utf8')).version}`;
}

const samples = await measureThroughput(names);
const figure = (name, verb, which = 'perSecond') => median(samples[name][verb].map((sample) => sample[which]));
/** For GET and for POST, the median of the ratios within each round. */
const ratio = (ours, theirs) =>
  ['get', 'post'].map((verb) =>
    median(samples[ours][verb].map(({ perSecond }, round) => perSecond / samples[theirs][verb][round].perSecond)),
  );
const times = (value) => `${value.toFixed(2)}×`;
const atLeast = (ours, theirs, least) => [
  `${ours}, over ${theirs}`,
  `${least}× or more`,
  `GET ${ratio(ours, theirs).map(times).join(', POST ')}`,
  Math.min(...ratio(ours, theirs)) >= least,
];
const [ourImport, theirImport, importRatio] = measureImports();
const scaling = [await measureScaling(onGot), await measureScaling(onUndici)];

// The page has one table for the Node of the lock file, and one for the newest, which is run with `--speed`.
const speedOnly = process.argv.includes('--speed');
await publish(
  speedOnly ? 'newest' : 'throughput',
  [
    `Measured on ${machine}, with ${['got', 'p-retry', 'opossum', 'undici', 'ky', 'axios', 'axios-retry', 'cockatiel'].map(versionOf).join(', ')}.`,
    table(
      ['Client', 'GETs a second', 'CPU per GET (µs)', 'POSTs a second', 'CPU per POST (µs)'],
      names.map((name) => [
        name,
        ...['get', 'post'].flatMap((verb) => [figure(name, verb), figure(name, verb, 'cpuPerCall')].map(whole)),
      ]),
    ),
    targets([
      atLeast(onGot, 'got + p-retry + opossum', 1),
      atLeast(onUndici, 'undici RetryAgent', 1.3),
      atLeast(onUndici, 'got', 3),
      ...['ky', 'axios-retry', 'cockatiel + fetch'].map((peer) => atLeast(onUndici, peer, 2)),
      [
        'Import time, over that of got, p-retry, opossum and zod',
        '1.1× or less',
        `${times(importRatio)} (${whole(ourImport)} ms, ${whole(theirImport)} ms)`,
        importRatio <= 1.1,
      ],
      [
        'CPU per call with 10,000 in flight, over 1,000',
        '2× or less',
        `got ${times(scaling[0])}, undici ${times(scaling[1])}`,
        Math.max(...scaling) <= 2,
      ],
    ]),
  ].join('\n\n'),
);

if (speedOnly) process.exit();
const played = {};
for (const name of names) played[name] = await playScenarios(name);
const row = (name, { flaky, outage, blip, quota }) =>
  [name, flaky.succeeded, outage.requests, blip.succeeded, quota.succeeded, quota.refusals].map((cell) =>
    typeof cell === 'number' ? whole(cell) : cell,
  );
await publish(
  'scenarios',
  table(
    ['Client', 'Flaky: succeed', 'Outage: requests', 'Blip: succeed', 'Quota: succeed', 'Quota: refusals'],
    names.map((name) => row(name, played[name])),
  ),
);

const headline = (ours, theirs) => times(ratio(ours, theirs)[0]);
await publish(
  'headline',
  `On got it has ${headline(onGot, 'got + p-retry + opossum')} the throughput of got, p-retry and opossum wired by hand. On undici it has
${headline(onUndici, 'undici RetryAgent')} that of undici's RetryAgent, ${headline(onUndici, 'got')} got's and ${headline(onUndici, 'ky')} ky's. Of 1,000 calls into an outage, ${whole(played[onGot].outage.requests)} requests reach the server; with got alone, ${whole(played.got.outage.requests)}.`,
  'README.md',
);
if (!process.argv.includes('--print')) {
  const bars = names.map((name) => [name, figure(name, 'get')]);
  writeFileSync(
    at('../docs/throughput.svg'),
    chart('Small JSON GETs a second', `Loopback, 32 at a time, retries on. ${machine}.`, bars),
  );
}
