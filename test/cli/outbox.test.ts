import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { OptionsError } from 'got-through';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { onEachStore, outboxAt, postgresDatabase, sqliteDatabase, withPostgres } from '../outbox/support/stores.js';
import { freePort } from '../support/processes.js';
import { scratch } from '../support/servers.js';

const folder = mkdtempSync(join(tmpdir(), 'got-through-command-'));
const main = join(folder, 'main.mjs');

beforeAll(async () => {
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
  const bundling = { bundle: true, packages: 'external', platform: 'node', format: 'esm' };
  await build({ ...bundling, entryPoints: ['src/cli/main.ts'], outfile: main });
});
afterAll(() => rmSync(folder, { recursive: true }));

function run(...words) {
  return new Promise((resolve) =>
    execFile(process.execPath, [main, 'outbox', ...words], { timeout: 40_000 }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

const urlOf = ({ port }, database = 'postgres') => `postgres://postgres:hunter2@127.0.0.1:${port}/${database}`;
const where = ({ address, schema }) =>
  schema ? ['--store', urlOf(address), '--schema', schema] : ['--store', address];

onEachStore((makeDatabase, engine) => {
  it('counts, lists and resolves items, and shows their data only when asked', async () => {
    const database = await makeDatabase();
    const failures = { lost: new Error('?'), bad: new OptionsError([]) };
    const send = (_data, { id }) => (failures[id] ? Promise.reject(failures[id]) : 'sk_secret');
    const outbox = outboxAt(database, { mail: { send, result: (value) => value } });
    for (const id of ['lost', 'sent', 'bad']) await outbox.add('mail', 'sk_secret', { id, group: 'ann\u202e' });
    await outbox.drain();
    const at = (...words) => run(...words, ...where(database));
    const json = async (...words) => JSON.parse((await at(...words, '--json')).stdout);

    const [status, counts, table, page, unknown] = await Promise.all([
      at('status'),
      json('status'),
      at('list', '--limit', '2'),
      json('list', '--after', 'lost'),
      json('list', '--state', 'unknown', '--data'),
    ]);
    expect(status).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/^unknown +1$/m) });
    expect(counts).toEqual({ pending: 0, sending: 0, delivered: 1, dead: 1, unknown: 1, oldestAge: 0 });
    expect(table.stdout).toMatch(
      /^ID +SENDER +GROUP.*\nlost +mail +ann\\u202e +unknown +1 .*SENDER_FAILED.*\nsent .*\n\n.*more/,
    );
    expect(page.map(({ id }) => id)).toEqual(['sent', 'bad']);
    expect(JSON.stringify([table, page])).not.toContain('sk_secret');
    expect(unknown).toMatchObject([{ id: 'lost', data: 'sk_secret' }]);

    expect(await json('resolve', 'lost', 'resend')).toEqual({ id: 'lost', state: 'pending' });
    expect((await outbox.get('lost')).state).toBe('pending');
    for (const [id, why] of [
      ['sent', 'it is delivered'],
      ['none', 'has no item'],
    ])
      expect(await at('resolve', id, 'dead')).toMatchObject({ code: 3, stderr: expect.stringContaining(why) });
  });

  it('makes no tables and upgrades none, and prints SQL that makes them', async () => {
    const [empty, old] = [await makeDatabase(), await makeDatabase()];
    await empty.sql('CREATE TABLE orders (id integer)');
    await old.sql(readFileSync(`test/outbox/samples/version-1.${engine}.sql`, 'utf8'));
    expect(await run('status', ...where(empty))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('do not exist'),
    });
    expect(await run('resolve', 'rejected', 'resend', ...where(old))).toMatchObject({ code: 1 });
    expect(await old.rows('SELECT version FROM got_through_outbox_version')).toEqual([{ version: 1 }]);
    await empty.sql((await run('sql', ...where(empty))).stdout);
    expect(await run('list', ...where(empty))).toMatchObject({ code: 0, stdout: 'No items.\n' });
  });
});

it('names a path that holds no outbox, and creates nothing there', async () => {
  const place = scratch();
  writeFileSync(join(place, 'notes.txt'), 'My notes.\n'.repeat(100));
  for (const [name, why] of [
    ['typo.db', 'no such file'],
    ['notes.txt', 'not a database'],
    ['', 'it is a folder'],
  ]) {
    const { code, stderr } = await run('status', '--store', join(place, name));
    expect([code, stderr]).toEqual([1, expect.stringContaining(why)]);
  }
  expect(readdirSync(place)).toEqual(['notes.txt']);
});

withPostgres((server) => {
  it('shows no password, whatever is wrong with the URL', async () => {
    const { address } = await postgresDatabase(server());
    const closed = urlOf({ port: await freePort() });
    const cases = [
      [1, 'ECONNREFUSED', 'status', '--store', closed],
      [1, 'does not exist', 'status', '--store', urlOf(address, 'hunter2')],
      [2, '%2F', 'status', '--store', closed.replace('hunter2', '1/hunter2')],
      [2, 'postgres://', 'status', '--store', closed.replace('postgres:', 'mysql:')],
      [2, 'postgres://', 'status', '--store', 'host=127.0.0.1 password=hunter2'],
      [2, 'takes only options', 'status', closed],
      [2, 'does not take --url', 'status', `--url=${closed}`],
      [2, 'Expected status', closed],
    ];
    for (const [code, why, ...words] of cases) {
      const { stderr, ...rest } = await run(...words);
      expect([rest.code, stderr]).toEqual([code, expect.stringContaining(why)]);
      expect(stderr).not.toContain('hunter2');
    }
  });
});

it.each([
  [['status'], 'needs --store'],
  [['list', '--state', 'lost'], 'after --state'],
  [['list', '--limit', '0'], '--limit needs'],
  [['list', '--state', '--json'], '--state needs a value'],
  [['resolve', 'a', 'again'], 'after the id'],
  [['status', '--schema', 'mail'], '--schema is for Postgres'],
])('refuses %j', async (words, why) => {
  const { address } = sqliteDatabase();
  const { code, stderr } = await run(...words, ...(words.length > 1 ? ['--store', address] : []));
  expect([code, stderr, existsSync(address)]).toEqual([2, expect.stringContaining(why), false]);
});
