import { randomBytes } from 'node:crypto';
import http from 'node:http';
import { buffer, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serveFile } from '../../support/files.js';
import { clientWith, failure, listen, quick, scene, until } from '../../support/servers.js';

const [content, changed] = [randomBytes(1_000_000), randomBytes(1_000_000)];
const open = (url, options = {}) => clientWith({ retry: quick }).stream(url, options);

/** All that a body gave, and the error that ended it, if any. */
async function drain(body) {
  const chunks = [];
  try {
    for await (const chunk of body) chunks.push(chunk);
    return { bytes: Buffer.concat(chunks) };
  } catch (error) {
    return { bytes: Buffer.concat(chunks), error };
  }
}

it('resolves at the headers, and retries freely until bytes have been read', async () => {
  const { client, requests } = await scene([503, { body: 'stale stale', fault: 'cut-body' }, { body: 'fresh' }]);
  const response = await client.stream('/');
  await until(() => response.attempts[2]?.verdict);
  expect([await text(response.body), response.headers['content-length'], requests.length]).toEqual(['fresh', '5', 3]);
});

it('resumes as often as it makes progress, and repeats no byte', async () => {
  const file = await serveFile(() => ({ content, etag: '"1"', cutAfter: 100_000 }));
  expect(content.equals(await buffer((await open(file.url)).body))).toBe(true);
  expect(file.requests.length).toBeGreaterThanOrEqual(10);
  expect(file.requests[1]).toMatchObject({
    range: expect.stringMatching(/^bytes=\d+-$/),
    'if-range': '"1"',
    'accept-encoding': 'identity',
  });
});

it.each([
  ['a stall', (index) => ({ etag: '"1"', ...(index === 0 && { cutAfter: 300_000, stall: true }) })],
  ['an error between', (index) => [{ etag: '"1"', cutAfter: 300_000 }, { status: 503 }][index] ?? { etag: '"1"' }],
  [
    'parts that are shorter than asked for',
    (index) => ({ etag: '"1"', mostBytes: 100_000, cutAfter: index ? undefined : 300_000 }),
  ],
  [
    'only Last-Modified to go by',
    () => ({ headers: { 'last-modified': 'Thu, 01 Jan 2015 00:00:00 GMT' }, cutAfter: 600_000 }),
  ],
])('resumes through %s', async (_name, plan) => {
  const file = await serveFile((index) => ({ content, ...plan(index) }));
  expect(content.equals(await buffer((await open(file.url, { timeout: { attempt: '1s' } })).body))).toBe(true);
});

it.each([
  ['the file has changed', { etag: '"1"' }, { content: changed, etag: '"2"' }, { code: 'RESUME_FAILED' }],
  [
    'it has changed and If-Range is ignored',
    { etag: '"1"' },
    { content: changed, etag: '"2"', checksIfRange: false },
    { code: 'RESUME_FAILED' },
  ],
  ['the server has no ranges', { etag: '"1"' }, { content, etag: '"1"', ranges: false }, { code: 'RESUME_FAILED' }],
  ['there is no validator', {}, { content }, { stopReason: 'not-replayable' }],
  ['the ETag is weak', { etag: 'W/"1"' }, { content }, { stopReason: 'not-replayable' }],
  ['the file is gone', { etag: '"1"' }, { status: 404 }, { status: 404 }],
  [
    'classify calls that a success',
    { etag: '"1"' },
    { status: 404 },
    { code: 'RESUME_FAILED' },
    { classify: () => 'success' },
  ],
  ['no attempt gets further', { etag: '"1"' }, { content, etag: '"1"', cutAfter: 0 }, { stopReason: 'attempts' }],
])('fails rather than splices when %s', async (_name, first, rest, expected, options = {}) => {
  const file = await serveFile((index) => (index === 0 ? { content, cutAfter: 500_000, ...first } : rest));
  const { bytes, error } = await drain((await open(file.url, { throwHttpErrors: false, ...options })).body);
  expect(error).toMatchObject(expected);
  expect(bytes.equals(content.subarray(0, bytes.length))).toBe(true);
});

it('decompresses a reply that is compressed all the same', async () => {
  const file = await serveFile(() => ({ content: gzipSync(content), headers: { 'content-encoding': 'gzip' } }));
  expect(content.equals(await buffer((await open(file.url)).body))).toBe(true);
});

it('rejects on an HTTP error, or gives its body with throwHttpErrors: false', async () => {
  const { client } = await scene([{ status: 404, body: { a: 1 } }]);
  expect((await failure(client.stream('/'))).response.body).toEqual({ a: 1 });
  expect(await text((await client.stream('/', { throwHttpErrors: false })).body)).toBe('{"a":1}');
});

it('does not repeat a POST whose reply breaks off', async () => {
  const { client, requests } = await scene(['cut-body']);
  const { error } = await drain((await client.stream('/', { method: 'POST' })).body);
  expect([error.effect, error.stopReason, requests.length]).toEqual(['applied', 'unsafe', 1]);
});

it.each([
  [{ timeout: 1000 }, 'DEADLINE_EXCEEDED'],
  [{ maxResponseBytes: 3 }, 'RESPONSE_TOO_LARGE'],
])('applies %j to the body when it is set', async (options, code) => {
  const { client } = await scene(['stall-body']);
  expect((await drain((await client.stream('/', options)).body)).error.code).toBe(code);
});

it('waits for a slow reader without reading ahead or timing out', async () => {
  const large = Buffer.alloc(64_000_000);
  const file = await serveFile(() => ({ content: large }));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const { body, attempts } = await open(file.url);
  body.read(0);
  while (body.readableLength < body.readableHighWaterMark) await new Promise(setImmediate);
  for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
  vi.advanceTimersByTime(3_600_000);
  expect(body.readableLength).toBeLessThan(1_000_000);
  expect([(await buffer(body)).length, attempts.length]).toEqual([large.length, 1]);
});

it.each(['abort', 'destroy'])('closes the connection on %s', async (how) => {
  let closed = false;
  const url = await listen(
    http.createServer((_request, response) => response.on('close', () => (closed = true)).write('x')),
  );
  const controller = new AbortController();
  const { body } = await open(url, { signal: controller.signal });
  if (how === 'abort') controller.abort();
  else body.destroy();
  await until(() => closed);
  expect(body.errored?.name).toBe(how === 'abort' ? 'AbortError' : undefined);
});

it('is neither waited for nor cut by close', async () => {
  let finish;
  const url = await listen(
    http.createServer((_request, response) => response.write('a', () => (finish = () => response.end('b')))),
  );
  const client = clientWith();
  const { body } = await client.stream(url);
  await client.close();
  (await until(() => finish))();
  expect(await text(body)).toBe('ab');
});
