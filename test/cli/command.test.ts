import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { explainPolicy } from 'got-through';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'got-through-command-'));
const main = join(folder, 'dist/cli/main.js');
const bundling = { bundle: true, packages: 'external', platform: 'node', format: 'esm' };
const noSockets = `import net from 'node:net';
net.Socket.prototype.connect = net.Server.prototype.listen = () => process.exit(99);`;

beforeAll(async () => {
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
  write('package.json', readFileSync('package.json'));
  write('no-sockets.js', noSockets);
  mkdirSync(join(folder, 'folder'));
  await build({ ...bundling, entryPoints: ['src/cli/main.ts'], outfile: main });
});
afterAll(() => rmSync(folder, { recursive: true }));

function write(name, content) {
  writeFileSync(join(folder, name), content);
  return name;
}

const read = (name) => readFileSync(join(folder, name), 'utf8');

function run(...words) {
  return new Promise((done) => {
    execFile(
      process.execPath,
      ['--import', './no-sockets.js', main, ...words],
      { cwd: folder },
      (error, stdout, stderr) => done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

async function expectMistake(words, code, cause) {
  const result = await run(...words);
  expect(result).toEqual({ code, stdout: '', stderr: expect.stringContaining(cause) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
  return result.stderr;
}

describe('explain', () => {
  it('explains the defaults when it is given no file', async () => {
    expect(await run('explain')).toEqual({ code: 0, stdout: `${explainPolicy()}\n`, stderr: '' });
  });

  const text = '\ufeff{\r\n"retry": { "attempts": 7 }\r\n}';
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
  ])('reads %s with a BOM', async (name, bytes) => {
    const { stdout } = await run('explain', write(`${name}.json`, bytes));
    expect(stdout).toBe(`${explainPolicy({ retry: { attempts: 7 } })}\n`);
  });
});

describe('simulate', () => {
  it('writes the same self-contained page each time, and opens no socket', async () => {
    const name = write('<img src=x>&\u001b[2J.json', '{ "$schema": "</pre><script>alert(1)</script>" }');
    const [first] = await Promise.all(['1.html', '2.html'].map((out) => run('simulate', name, '--out', out)));
    expect(first).toMatchObject({ code: 0, stderr: '' });
    expect(first.stdout).toMatch(/^Few slots +100% +\d\.\d\d +2% +1\.00 /m);

    const page = read('1.html');
    expect(page === read('2.html')).toBe(true);
    expect(page).toContain('<h1>Simulation of &#60;img src=x&#62;&#38;\\u001b[2J.json</h1>');
    expect(page).not.toMatch(/<script|<img|<link|url\(|@import|href="[^#]|NaN|undefined|Infinity|was cut/);
    expect(page.match(/<figure>/g)).toHaveLength(30);
    for (const key of ['policy', 'none', 'plain'])
      expect(page.match(new RegExp(`class="line ${key}" d="M[\\d. ]+H[\\d.]+[VM]?`, 'g'))).toHaveLength(40);
  }, 180_000);
});

describe('a mistake', () => {
  it.each([
    [[], 'No command'],
    [['simulat'], 'Unknown command "simulat"'],
    [['explain', '--fast'], 'Unknown option --fast'],
    [['explain', 'a.json', 'b.json'], 'Unexpected argument "b.json"'],
    [['explain', '--out', 'a.html'], 'Only simulate takes --out'],
    [['simulate'], '--out report.html'],
    [['simulate', '--out'], '--out report.html'],
  ])('in the arguments %j is named', (words, cause) => expectMistake(words, 2, cause));

  it.each([
    ['', 'is empty'],
    ['{\n"retry": ,\n}', 'is not valid JSON at line 2'],
    ['{ "retyr": false }', 'retyr'],
    ['{ "version": 2 }', 'version: expected 1'],
  ])('in the policy %j is named, and no page is written', async (text, cause) => {
    await expectMistake(['simulate', write('bad.json', text), '--out', 'bad.html'], 1, cause);
    expect(existsSync(join(folder, 'bad.html'))).toBe(false);
  });

  it.each([
    [['explain', 'missing.json'], 'Cannot read missing.json: there is no such file.'],
    [['explain', 'folder'], 'Cannot read folder: it is a folder.'],
    [['simulate', '--out', 'folder'], 'Cannot write folder: it is a folder.'],
    [['simulate', '--out', 'missing/a.html'], 'Cannot write missing/a.html: its folder does not exist.'],
  ])('in the paths %j is named', (words, cause) => expectMistake(words, 1, cause));

  it('does not read a huge file', () =>
    expectMistake(['explain', write('huge.json', ' '.repeat(2_000_000))], 1, 'over 1 MB'));

  it('does not overwrite the policy', async () => {
    await expectMistake(['simulate', write('kept.json', '{}'), '--out', './kept.json'], 1, 'it is the policy file');
    expect(read('kept.json')).toBe('{}');
  });

  it('passes no escape to the terminal', async () => {
    const name = write('\u001b[31m.json', JSON.stringify({ '\u001b]0;x\u0007\u009b2J\u202e': 1 }));
    expect(await expectMistake(['explain', name], 1, '\\u009b2J\\u202e')).toMatch(/^[\n -~]+$/);
  });
});

it('prints its usage and its version', async () => {
  expect(await run('--help')).toMatchObject({ code: 0, stdout: expect.stringContaining('got-through simulate') });
  expect(await run('--version')).toMatchObject({ code: 0, stdout: `${JSON.parse(read('package.json')).version}\n` });
});

it('is no part of what a program imports', async () => {
  const entryPoints = Object.values(JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions.paths).flat();
  const { metafile } = await build({ ...bundling, entryPoints, outdir: folder, write: false, metafile: true });
  expect(Object.keys(metafile.inputs)).toContain('src/index.ts');
  expect(Object.keys(metafile.inputs).filter((path) => path.startsWith('src/cli/'))).toEqual([]);
});
