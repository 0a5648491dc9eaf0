import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, it } from 'vitest';
import { serveFile } from '../../support/files.js';
import { clientWith, failure, quick, scene, scratch, times } from '../../support/servers.js';

const [content, changed] = [randomBytes(3_000_000), randomBytes(2_000_000)];
const download = (url, options) => clientWith({ retry: quick }).download(url, options);

it('arrives whole through more cuts than it has attempts, fetching little twice', async () => {
  const file = await serveFile(() => ({
    content,
    etag: '"1"',
    cutAfter: 520_000,
    headers: { 'content-type': 'video/mp4' },
  }));
  const [to, progress] = [join(scratch(), 'film'), []];
  const result = await download(file.url, { to, mode: 0o666, onProgress: (each) => progress.push(each) });
  expect(result).toMatchObject({
    path: to,
    bytes: content.length,
    contentType: 'video/mp4',
    saved: true,
    existed: false,
  });
  expect(result.attempts.length).toBeGreaterThanOrEqual(6);
  expect(readFileSync(to).equals(content)).toBe(true);
  expect(file.bytes).toBeLessThan(content.length * 1.1);
  expect(statSync(to).mode & 0o777).toBe(0o666);
  expect(progress.at(-1)).toEqual({ bytes: content.length, total: content.length });
});

it.each([
  ['honours If-Range', { etag: '"1"' }, { etag: '"2"' }],
  ['ignores If-Range', { etag: '"1"' }, { etag: '"2"', checksIfRange: false }],
  ['gives no validator', {}, {}],
])('is the new file, whole, if it changes on a server that %s', async (_name, before, after) => {
  const file = await serveFile((index) =>
    index === 0 ? { content, cutAfter: 500_000, ...before } : { content: changed, ...after },
  );
  const folder = scratch();
  const { path, bytes } = await download(`${file.url}/f`, { to: folder });
  expect([readFileSync(path).equals(changed), bytes, readdirSync(folder)]).toEqual([true, changed.length, ['f']]);
});

it('gives up on a server that always starts over', async () => {
  const file = await serveFile((index) => ({ content, etag: `"${index}"`, cutAfter: 10_000 }));
  expect((await failure(download(file.url, { to: scratch() }))).stopReason).toBe('attempts');
});

it.each([
  ['cuts', ['cut-body'], {}, 'ECONNRESET'],
  ['an HTTP error', [404], { throwHttpErrors: false }, 'HTTP_ERROR'],
  [
    'a part that was not asked for',
    [{ status: 206, body: 'hello', headers: { 'content-range': 'bytes 0-4/100' } }],
    {},
    'INVALID_BODY',
  ],
  ['a 304', [304], {}, 'INVALID_BODY'],
  ['the wrong type', [{ body: 'text' }], { accept: ['image/*', 'text/csv'] }, 'UNEXPECTED_CONTENT_TYPE'],
  ['too many bytes', [{ body: content }], { maxResponseBytes: 1_000_000 }, 'RESPONSE_TOO_LARGE'],
  ['onProgress throwing', [{ body: 'text' }], { onProgress: () => JSON.parse('{') }, 'CALLBACK_FAILED'],
])('leaves an existing file as it was, and nothing else, after %s', async (_name, steps, options, code) => {
  const folder = scratch();
  const to = join(folder, 'kept');
  writeFileSync(to, 'old');
  const { client } = await scene(steps);
  expect((await failure(client.download('/', { to, onConflict: 'overwrite', ...options }))).code).toBe(code);
  expect([readdirSync(folder), readFileSync(to, 'utf8')]).toEqual([['kept'], 'old']);
});

it.each([
  ['/a/b%20c.txt?x=1', undefined, 'b c.txt'],
  ['/', undefined, 'download'],
  ['/..%2F..%2Fup', undefined, 'up'],
  ['/x', 'attachment; filename="../../up.txt"', 'up.txt'],
  ['/x', 'attachment; filename="C:\\\\dir\\\\win.txt"', 'win.txt'],
  ['/x', 'attachment; filename=".."', 'x'],
  ['/x', 'filename="report.pdf"', 'report.pdf'],
  ['/x', 'FileName = my report.pdf; size=3', 'my report.pdf'],
  ['/x', 'attachment filename=a.txt', 'a.txt'],
  ['/x', 'attachment; filename="open.txt', 'open.txt'],
  ['/x', 'attachment; name="filename=no"; xfilename=no', 'x'],
  ['/x', "filename*=utf-8'en'%C3%A9.txt", 'é.txt'],
  ['/x', `attachment; filename*="UTF-8''a%20b 100%.txt"`, 'a b 100%.txt'],
  ['/x', "attachment; filename*=windows-1251''%FF.txt", 'я.txt'],
  ['/x', "attachment; filename=a.txt; filename*=UTF-8''%FF", 'a.txt'],
  ['/x', "attachment; filename*0*=UTF-8''%C3%A9; filename*1=.txt", 'é.txt'],
  ['/x', 'attachment; filename="=?UTF-8?B?w6k=?= =?ISO-8859-1?Q?=E9_a.txt?="', 'éé a.txt'],
  ['/x', 'attachment; filename="=?UTF-8?Q?..=2Fup?="', 'up'],
  ['/x', 'attachment; filename=".bashrc"', 'bashrc'],
  ['/x', 'attachment; filename=NUL.txt', '_NUL.txt'],
  ['/x', "attachment; filename=a.txt; filename*=UTF-8''%E2%82%AC%00.txt", '€_.txt'],
  ['/x', Buffer.from('inline; filename="é.txt"').toString('latin1'), 'é.txt'],
  ['/x', `attachment; filename="${'n'.repeat(400)}.txt"`, `${'n'.repeat(196)}.txt`],
])('names a file from %s and %s, inside the folder', async (path, disposition, name) => {
  const { client } = await scene([{ body: 'new', headers: disposition ? { 'content-disposition': disposition } : {} }]);
  const folder = scratch();
  expect((await client.download(path, { to: folder, accept: ['Text/*'] })).path).toBe(join(folder, name));
  expect(readdirSync(folder)).toEqual([name]);
});

it.each([
  ['error', 1, 1],
  ['skip', 1, 1],
  ['overwrite', 8, 1],
  ['unique', 8, 8],
])('onConflict %s, eight at once, saves %i and leaves %i whole', async (onConflict, saved, files) => {
  const { client } = await scene((_request, index) => ({ body: String(index).repeat(200_000), delay: 20 }));
  const folder = scratch();
  const results = await Promise.all(
    times(8, () => client.download('/a.txt', { to: folder, onConflict }).catch((error) => error)),
  );
  expect(results.filter((result) => result.saved)).toHaveLength(saved);
  expect(results.filter(({ code }) => code === 'FILE_EXISTS')).toHaveLength(onConflict === 'error' ? 7 : 0);
  const contents = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(new Set(contents).size).toBe(files);
  expect(contents.map((text) => text === text[0].repeat(200_000))).toEqual(times(files, () => true));
});

it('makes no request for a named file that exists, and numbers a unique one', async () => {
  const { client, requests } = await scene([{ body: 'newer' }]);
  const to = join(scratch(), 'a.txt');
  writeFileSync(to, 'old');
  expect(await client.download('/', { to, onConflict: 'skip' })).toMatchObject({
    saved: false,
    existed: true,
    bytes: 3,
    attempts: [],
  });
  expect(await failure(client.download('/', { to }))).toMatchObject({ code: 'FILE_EXISTS', effect: 'none' });
  expect(requests).toEqual([]);
  const { path, existed } = await client.download('/', { to, onConflict: 'unique' });
  expect([basename(path), existed]).toEqual(['a-1.txt', true]);
});

it('replaces a link in the folder rather than writing through it', async () => {
  const [folder, outside] = [scratch(), join(scratch(), 'outside')];
  writeFileSync(outside, 'old');
  symlinkSync(outside, join(folder, 'a'));
  await (await scene([{ body: 'new' }])).client.download('/a', { to: folder, onConflict: 'overwrite' });
  expect([readFileSync(outside, 'utf8'), readFileSync(join(folder, 'a'), 'utf8')]).toEqual(['old', 'new']);
});

it('names the cause when it cannot save', async () => {
  const { client } = await scene([{ body: 'new' }]);
  const folder = scratch();
  mkdirSync(join(folder, 'taken'));
  await expect(client.download('/', { to: join(folder, 'missing/') })).rejects.toThrow('does not exist');
  await expect(client.download('/')).rejects.toThrow('{ to }');
  expect((await failure(client.download('/taken', { to: folder, onConflict: 'overwrite' }))).code).toBe('FILE_ERROR');
  expect(readdirSync(folder)).toEqual(['taken']);
});
