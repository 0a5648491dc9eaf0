import { randomBytes } from 'node:crypto';
import { createReadStream, openAsBlob, writeFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { clientWith, failure, listen, scene, scratch, until } from '../../support/servers.js';

const big = randomBytes(700_000);

it.each([
  ['text', 'é', 'text/plain; charset=utf-8', 'é'],
  ['bytes', big, undefined, big],
  ['a Blob', new Blob([big], { type: 'image/png' }), 'image/png', big],
  ['URLSearchParams', new URLSearchParams({ a: 'b c' }), 'application/x-www-form-urlencoded', 'a=b+c'],
  ['a function of streams', () => Readable.from(['a', Buffer.from('b')]), undefined, 'ab'],
  ['a function of web streams', async () => new Blob([big]).stream(), undefined, big],
])('sends %s whole on every attempt', async (_name, body, type, expected) => {
  const { client, requests } = await scene(['reset', 200]);
  await client.delete('/', { body });
  expect(requests.map((request) => request.body.equals(Buffer.from(expected)))).toEqual([true, true]);
  expect(requests[1].headers['content-type']).toBe(type);
});

it('sends FormData with a file again byte for byte', async () => {
  const path = join(scratch(), 'data.bin');
  writeFileSync(path, big);
  const body = new FormData();
  body.set('note', 'é');
  body.set('file', await openAsBlob(path), 'da"ta.bin');
  const { client, requests } = await scene([429, 200]);
  await client.post('/', { body, headers: { 'content-type': 'multipart/form-data' } });

  expect(requests[0].body.equals(requests[1].body)).toBe(true);
  const got = await new Response(requests[1].body, { headers: requests[1].headers }).formData();
  expect([got.get('note'), got.get('file').name]).toEqual(['é', 'da"ta.bin']);
  expect(big.equals(Buffer.from(await got.get('file').arrayBuffer()))).toBe(true);
});

it("labels a form as one, whatever the client's default type", async () => {
  const { client, requests } = await scene([200], { headers: { 'content-type': 'application/vnd.api+json' } });
  for (const options of [{ json: 1 }, { form: { a: 1 } }, { body: new FormData() }]) await client.post('/', options);
  expect(requests.map(({ headers }) => headers['content-type'].split('=')[0])).toEqual([
    'application/vnd.api+json',
    'application/x-www-form-urlencoded',
    'multipart/form-data; boundary',
  ]);
});

describe('a stream', () => {
  it('that cannot be opened does not crash the process when the options are refused', async () => {
    const body = createReadStream(join(scratch(), 'missing'));
    expect((await failure(clientWith().post('/', { body, retries: 1 }))).name).toBe('OptionsError');
    expect((await until(() => body.errored)).code).toBe('ENOENT');
  });

  it('is never resent once it has been read', async () => {
    const { client, requests } = await scene([429, 200]);
    const body = Readable.from(['abc']);
    expect(await failure(client.put('/', { body }))).toMatchObject({ status: 429, stopReason: 'not-replayable' });
    expect((await failure(client.put('/', { body }))).message).toContain('used already');
    expect(requests).toHaveLength(1);
  });

  it('is not spent by a refused connection', async () => {
    const { client, server, requests } = await scene([200]);
    await server.down();
    await client.post('/', { body: Readable.from(['abc']), retry: () => server.up() });
    expect(String(requests[0].body)).toBe('abc');
  });

  it('is not resent empty by a function that returns the same one', async () => {
    const { client, requests } = await scene([429, 200]);
    const stream = Readable.from(['abc']);
    expect((await failure(client.put('/', { body: () => stream }))).code).toBe('CALLBACK_FAILED');
    expect(requests).toHaveLength(1);
  });

  async function* breaks() {
    yield 'half';
    throw new Error('disk');
  }

  it.each([
    ['breaks', () => ({ body: breaks() }), 'disk'],
    ['cannot be opened', () => ({ body: createReadStream(join(scratch(), 'missing')) }), 'ENOENT'],
    [
      'is shorter than its Content-Length',
      () => ({ body: Readable.from(['abc']), headers: { 'content-length': 9 } }),
      'length',
    ],
  ])('that %s fails the call, and the server gets no whole request', async (_name, options, cause) => {
    const { client, requests } = await scene([200]);
    const error = await failure(client.put('/', options()));
    expect(error).toMatchObject({ code: 'UPLOAD_FAILED', cause: { message: expect.stringContaining(cause) } });
    expect(requests).toEqual([]);
  });

  it('is closed when its function gives it after the call has ended', async () => {
    const { client } = await scene([200]);
    const stream = new Readable();
    let give;
    await failure(client.put('/', { timeout: 20, body: () => new Promise((resolve) => (give = resolve)) }));
    give(stream);
    expect(await until(() => stream.destroyed)).toBe(true);
  });

  it('is closed when the server answers without reading it', async () => {
    const url = await listen(http.createServer((_request, response) => response.writeHead(413).end()));
    const body = new Readable({ read() {} });
    body.push('start');
    expect((await failure(clientWith().post(url, { body }))).status).toBe(413);
    await until(() => body.destroyed);
  });
});

describe('an upload that takes a minute', () => {
  /** Real sockets on a fake clock: each piece follows five seconds after the server has had the one before. */
  async function uploadSlowly(options) {
    let onPiece;
    const url = await listen(
      http.createServer((request, response) => request.on('data', () => onPiece()).on('end', () => response.end())),
    );
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    async function* body() {
      for (let piece = 0; piece < 12; piece++) {
        const arrived = new Promise((resolve) => (onPiece = resolve));
        yield 'piece';
        await arrived;
        vi.advanceTimersByTime(5000);
      }
    }
    return clientWith().post(url, { body: body(), ...options });
  }

  it('is not cut by the default timeouts while it keeps moving', async () => {
    expect((await uploadSlowly({})).attempts[0].duration).toBe(60_000);
  });

  it('is cut by a timeout that the user set', async () => {
    expect((await failure(uploadSlowly({ timeout: '20s' }))).code).toBe('DEADLINE_EXCEEDED');
  });
});

describe('charset', () => {
  it.each([
    ['windows-1252', '€é', '%80%E9'],
    ['shift_jis', '日本', '%93%FA%96%7B'],
    ['euc-kr', '한', '%C7%D1'],
    ['big5', '中', '%A4%A4'],
  ])('%s encodes a query, a form and a text body', async (charset, text, escaped) => {
    const { client, requests } = await scene([200], { charset });
    await client.post('/', { query: { q: text }, form: { f: `${text} x` } });
    await client.post('/', { body: text });
    expect([requests[0].url, String(requests[0].body)]).toEqual([`/?q=${escaped}`, `f=${escaped}+x`]);
    expect(requests[1].body.toString('hex').toUpperCase()).toBe(escaped.replaceAll('%', ''));
    expect(requests[1].headers['content-type']).toBe(`text/plain; charset=${charset}`);
  });

  it('refuses a character that it would have to drop', async () => {
    const { client } = await scene([200]);
    await expect(client.post('/', { charset: 'windows-1252', form: { name: '日' } })).rejects.toThrow(
      'form.name: holds a character',
    );
  });
});
