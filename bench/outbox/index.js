// How fast the outbox drains beside pg-boss, and what a million items do to it. Every commit is synced.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasPostgres, startPostgres } from '../../test/support/postgres.ts';
import { machine, median, publish, table, targets, whole } from '../lib/figures.js';
import { runOnce } from '../lib/processes.js';

if (!hasPostgres) throw new Error('This benchmark starts a Postgres of its own. Install postgresql.');
const [items, concurrency, rounds] = [5000, 50, 7];
const run = (name, input) => runOnce(new URL('drainer.js', import.meta.url), name, { concurrency, ...input });
const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
const server = await startPostgres('fsync=on', 'synchronous_commit=on');
let files = 0;
const stores = { SQLite: async () => join(folder, `${++files}.db`), Postgres: server.fresh };

async function drain() {
  const ways = {
    SQLite: async () => run('timeOutbox', { address: await stores.SQLite(), items, add: true }),
    Postgres: async () => run('timeOutbox', { address: await server.fresh(), items, add: true }),
    'pg-boss, one loop of 50': async () => run('timeBoss', { address: await server.fresh(), items, loops: 1 }),
    'pg-boss, two loops of 25': async () => run('timeBoss', { address: await server.fresh(), items, loops: 2 }),
  };
  const rates = Object.fromEntries(Object.keys(ways).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const [name, way] of Object.entries(ways)) rates[name].push(items / ((await way()).time / 1000));
  return Object.fromEntries(Object.entries(rates).map(([name, all]) => [name, median(all)]));
}

/** The time to take a thousand items, ten at a time. */
async function scale(fresh) {
  const databases = { few: await fresh(), waiting: await fresh(), kept: await fresh() };
  await run('fill', { address: databases.waiting, state: 'pending', items: 1_000_000 });
  await run('fill', { address: databases.kept, state: 'delivered', items: 1_000_000 });
  const results = { few: [], waiting: [], kept: [] };
  for (let round = 0; round < rounds; round++) {
    for (const [name, address] of Object.entries(databases)) {
      if (name !== 'waiting') await run('fill', { address, state: 'pending', items: 1000, prefix: round });
      results[name].push(await run('timeOutbox', { address, items: 1000, concurrency: 10 }));
    }
  }
  const middle = (all, figure) => median(all.map((result) => result[figure]));
  return Object.values(results).map((all) => ({ time: middle(all, 'time'), memory: middle(all, 'memory') }));
}

try {
  const rates = await drain();
  const boss = Math.max(...Object.entries(rates).flatMap(([name, rate]) => (name.startsWith('pg-boss') ? rate : [])));
  const times = (value) => `${value.toFixed(2)}×`;
  const checks = [
    ['Postgres over the better pg-boss', 'at least 1×', times(rates.Postgres / boss), rates.Postgres >= boss],
    ['SQLite over the same', 'at least 2×', times(rates.SQLite / boss), rates.SQLite >= 2 * boss],
  ];
  const sizes = [];
  for (const [name, fresh] of process.argv.includes('--drain') ? [] : Object.entries(stores)) {
    const [few, ...many] = await scale(fresh);
    sizes.push([name, ...[few, ...many].map(({ time, memory }) => `${whole(time)} ms, ${whole(memory)} MB`)]);
    const worst = (figure) => Math.max(...many.map((result) => result[figure])) / few[figure];
    checks.push([
      `${name}: time with a million over a thousand`,
      'at most 1.5×',
      times(worst('time')),
      worst('time') <= 1.5,
    ]);
    checks.push([`${name}: peak memory, likewise`, 'at most 1.2×', times(worst('memory')), worst('memory') <= 1.2]);
  }
  const [{ server_version: version }] = (await server.query('SHOW server_version')).rows;
  const driver = process.getBuiltinModule('node:sqlite') ? '`node:sqlite`' : 'libsql';
  const parts = [
    `${machine}; ${driver}; Postgres ${version.split(' ')[0]}.`,
    table(
      ['Store', 'Items drained a second'],
      Object.entries(rates).map(([name, rate]) => [name, whole(rate)]),
    ),
    table(['The next 1,000 items', 'Of 1,000 waiting', 'Of a million waiting', 'Beside a million kept'], sizes),
    targets(checks),
  ];
  await publish('outbox', parts.join('\n\n'));
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
