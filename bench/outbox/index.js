// How fast the outbox drains beside pg-boss, and what groups, a million items and idle senders cost. Every commit is synced.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasPostgres, startPostgres } from '../../test/support/postgres.ts';
import { machine, median, publish, table, targets, whole } from '../lib/figures.js';
import { runOnce } from '../lib/processes.js';

if (!hasPostgres) throw new Error('This benchmark starts a Postgres of its own. Install postgresql.');
const [items, concurrency, rounds] = [10_000, 50, 5];
const run = (name, input) => runOnce(new URL('drainer.js', import.meta.url), name, { concurrency, ...input });
const folder = mkdtempSync(join(tmpdir(), 'got-through-'));
const server = await startPostgres('fsync=on', 'synchronous_commit=on');
let files = 0;
const stores = { SQLite: async () => join(folder, `${++files}.db`), Postgres: server.fresh };

const shapes = {
  'no groups': {},
  '10,000 groups': { groups: 10_000 },
  '10,000 ordered groups': { groups: 10_000, ordered: true },
};
const times = (value) => `${value.toFixed(2)}×`;
const [parts, checks] = [[], []];
const atLeast = (what, target, value) => checks.push([what, `at least ${target}×`, times(value), value >= target]);
const atMost = (what, target, value) => checks.push([what, `at most ${target}×`, times(value), value <= target]);

/** Runs each way once a round, and gives its median. */
async function inTurns(ways) {
  const results = ways.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, way] of ways.entries()) results[index].push(await way(round));
  return results.map((all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, median(all.map((one) => one[key]))])),
  );
}

async function drain() {
  const ours = Object.values(stores).flatMap((fresh) =>
    Object.values(shapes).map(
      (shape) => async () => run('timeOutbox', { address: await fresh(), items, add: true, ...shape }),
    ),
  );
  const theirs = [1, 2].map((loops) => async () => run('timeBoss', { address: await server.fresh(), items, loops }));
  const rates = (await inTurns([...ours, ...theirs])).map(({ time }) => items / (time / 1000));
  const [sqlite, postgres, boss] = [rates.slice(0, 3), rates.slice(3, 6), rates.slice(6)];
  parts.push(
    table(
      ['Items drained a second', 'No groups', '10,000 groups', '10,000 ordered groups'],
      [
        ['SQLite', ...sqlite.map(whole)],
        ['Postgres', ...postgres.map(whole)],
        ['pg-boss, one loop of 50', whole(boss[0]), '', ''],
        ['pg-boss, two loops of 25', whole(boss[1]), '', ''],
      ],
    ),
  );
  for (const [name, [plain, ...grouped], target] of [
    ['Postgres', postgres, 1.2],
    ['SQLite', sqlite, 2],
  ]) {
    atLeast(`${name} over the better pg-boss`, target, plain / Math.max(...boss));
    atLeast(`${name}: the slower with groups, over none`, 0.5, Math.min(...grouped) / plain);
  }
}

/** The time to take a thousand items, ten at a time. */
async function scale() {
  const rows = [];
  for (const [name, fresh] of Object.entries(stores)) {
    const [few, waiting, kept, fewOrdered, blocked] = [
      await fresh(),
      await fresh(),
      await fresh(),
      await fresh(),
      await fresh(),
    ];
    await run('fill', { address: waiting, state: 'pending', items: 1_000_000 });
    await run('fill', { address: kept, state: 'delivered', items: 1_000_000 });
    await run('fill', { address: blocked, state: 'unknown', items: 1, group: "'blocked'" });
    await run('fill', { address: blocked, state: 'pending', items: 1_000_000, group: "'blocked'" });
    const take = (address, ordered) => async (round) => {
      const group = ordered ? "'customer-' || (n % 100)" : undefined;
      if (address !== waiting) await run('fill', { address, state: 'pending', items: 1000, prefix: round, group });
      return run('timeOutbox', { address, items: 1000, concurrency: 10, ordered });
    };
    const results = await inTurns([take(few), take(waiting), take(kept), take(fewOrdered, true), take(blocked, true)]);
    rows.push([name, ...results.map(({ time, memory }) => `${whole(time)} ms, ${whole(memory)} MB`)]);
    const worst = (figure) =>
      Math.max(
        ...[
          [1, 0],
          [2, 0],
          [4, 3],
        ].map(([many, one]) => results[many][figure] / results[one][figure]),
      );
    atMost(`${name}: time with a million over a thousand`, 1.5, worst('time'));
    atMost(`${name}: peak memory, likewise`, 1.2, worst('memory'));
  }
  const head = ['Of 1,000 waiting', 'Of a million waiting', 'Beside a million kept', 'In 100 ordered groups'];
  parts.push(table(['The next 1,000 items', ...head, 'The same, beside a blocked group of a million'], rows));
}

async function customers() {
  const rows = [];
  for (const [name, fresh] of Object.entries(stores)) {
    const { time } = await run('timeHanging', { address: await fresh() });
    const { share } = await run('timeIdle', { address: await fresh(), senders: 50, seconds: 5 });
    rows.push([name, `${(time / 1000).toFixed(1)} s`, `${(100 * share).toFixed(1)}% of a core`]);
  }
  parts.push(table(['Store', '1,900 webhooks beside 10 customers who hang', 'Fifty idle senders'], rows));
}

try {
  const named = [drain, scale, customers].filter(({ name }) => process.argv.includes(`--${name}`));
  for (const measure of named.length > 0 ? named : [drain, scale, customers]) await measure();
  const [{ server_version: version }] = (await server.query('SHOW server_version')).rows;
  const driver = process.getBuiltinModule('node:sqlite') ? '`node:sqlite`' : 'libsql';
  const text = [`${machine}; ${driver}; Postgres ${version.split(' ')[0]}.`, ...parts, targets(checks)].join('\n\n');
  // A part alone is only printed.
  await (named.length > 0 ? console.log(text) : publish('outbox', text));
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
