import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { sqliteStore } from 'got-through/outbox';
import { expect, it, onTestFinished, vi } from 'vitest';
import { isInstalled, runScript } from '../support/processes.js';
import { failure, scratch, times, until } from '../support/servers.js';
import { bundle } from './support/bundle.js';
import { outboxAt, sqliteDatabase } from './support/stores.js';

const senders = { it: { send() {} } };
const at = (path, options?) => outboxAt({ store: () => sqliteStore(path) }, senders, options);

it('makes a file that only its owner can read', async () => {
  const path = join(scratch(), 'an outbox?.db');
  await at(pathToFileURL(path)).add('it', 1);
  for (const file of [path, `${path}-wal`]) expect(statSync(file).mode & 0o777).toBe(0o600);
});

it('names a folder that is missing, warns if nobody listens, and works once it is there', async () => {
  const folder = join(scratch(), 'later');
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const outbox = at(join(folder, 'outbox.db'), { onEvent: undefined });
  outbox.start();
  expect((await failure(outbox.add('it', 1))).message).toMatch(/later.outbox\.db.*no such file or directory/);
  await until(() => warn.mock.calls.some(([message]) => String(message).includes('outbox.db')));
  mkdirSync(folder);
  await outbox.add('it', 1, { id: 'a' });
  await outbox.reaches('a', 'delivered');
});

it('leaves a file that is no database as it is, and says so of a folder too', async () => {
  const path = join(scratch(), 'notes.txt');
  writeFileSync(path, 'My notes.\n'.repeat(100));
  expect((await failure(at(path).add('it', 1))).message).toContain('not a database');
  expect(readFileSync(path, 'utf8')).toBe('My notes.\n'.repeat(100));
  expect((await failure(at(scratch()).add('it', 1))).message).toContain('it is a folder');
});

it('makes its file again if that is deleted, rather than write where nobody can read', async () => {
  const { address } = sqliteDatabase();
  const outbox = at(address);
  await outbox.add('it', 1);
  for (const end of ['', '-wal', '-shm']) rmSync(address + end);
  await outbox.add('it', 2, { id: 'a' });
  expect((await at(address).get('a')).data).toBe(2);
});

it.each(['its path', 'a link'])('keeps its log short while two outboxes write through %s', async (way) => {
  const { address } = sqliteDatabase();
  const path = way === 'a link' ? join(scratch(), 'link.db') : address;
  if (path !== address) symlinkSync(address, path);
  const outboxes = [at(path), at(path)];
  for (let round = 0; round < 30; round++)
    await Promise.all(times(10, () => outboxes[round % 2].add('it', 'x'.repeat(100_000))));
  expect(statSync(`${address}-wal`).size).toBeLessThan(8_000_000);
  expect(statSync(address).size).toBeGreaterThan(20_000_000);
});

it.runIf(isInstalled('prlimit', 'prlimit', '--version'))(
  'fails add while the disk is full, loses nothing, and goes on',
  async () => {
    const { stdout } = await runScript(`
    import { execFileSync } from 'node:child_process';
    import { createOutbox, sqliteStore } from 'got-through/outbox';
    const room = (bytes) => execFileSync('prlimit', ['--pid', process.pid, '--fsize=' + bytes + ':']);
    const sent = [];
    const outbox = createOutbox({ store: sqliteStore(${JSON.stringify(sqliteDatabase().address)}), senders: { it: { send: (_, { id }) => sent.push(id) } }, onEvent() {} });
    await outbox.counts();
    room(1_000_000);
    const added = [];
    let error;
    while (!error && added.length < 1000) await outbox.add('it', 'x'.repeat(10_000)).then(({ id }) => added.push(id), (thrown) => (error = thrown));
    outbox.start();
    await new Promise((resolve) => setTimeout(resolve, 200));
    room('unlimited');
    added.push((await outbox.add('it', 'after')).id);
    while ((await outbox.counts()).delivered < added.length);
    await outbox.close();
    console.log(JSON.stringify({ error, added, sent }));`);
    const { error, added, sent } = JSON.parse(stdout);
    expect(error).toMatchObject({ code: 'STORE_UNAVAILABLE', message: expect.stringContaining('disk') });
    expect(added.length).toBeGreaterThan(5);
    expect(sent.sort()).toEqual(added.sort());
  },
);

it('says what to install where there is no driver', async () => {
  const program = await bundle('test/outbox/support/lone-user.ts');
  const flags = process.getBuiltinModule('node:sqlite') ? ['--no-experimental-sqlite'] : [];
  const { stderr } = spawnSync(process.execPath, [...flags, program], { encoding: 'utf8', timeout: 40_000, env: {} });
  expect(stderr).toContain('npm install libsql');
  expect(stderr).toContain('DRIVER_MISSING');
});

it('keeps a process alive from start to close, and no longer', async () => {
  const program = `
    import { createOutbox, sqliteStore } from 'got-through/outbox';
    const send = () => void outbox.close().then(() => console.log('closed'));
    const outbox = createOutbox({ store: sqliteStore(':memory:'), senders: { it: { send } }, onEvent() {} });
    await outbox.add('it', 1, { delay: 200 });
    outbox.start();`;
  expect((await runScript(program)).stdout).toBe('closed\n');
});
