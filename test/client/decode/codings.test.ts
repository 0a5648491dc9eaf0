import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import zlib, { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { clientWith, failure, listen, scene, scratch } from '../../support/servers.js';

const coded = (coding, body, status = 200) => ({
  status,
  body,
  headers: { 'content-encoding': coding, 'content-type': 'text/plain' },
});
const brotli = (data) => brotliCompressSync(data, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } });
const text = randomBytes(300_000).toString('hex');
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

const ways = {
  get: async (client, options?) => (await client.get('/', { responseType: 'bytes', ...options })).body,
  stream: async (client, options?) => buffer((await client.stream('/', options)).body),
  download: async (client, options?) =>
    readFileSync((await client.download('/', { to: join(scratch(), 'file'), ...options })).path),
};

/** A client for a server that sends `body` in chunks of `size`. */
async function inChunks(coding, body, size) {
  const server = http.createServer((_request, response) => {
    response.writeHead(200, { 'content-encoding': coding });
    for (let at = 0; at < body.length; at += size) response.write(body.subarray(at, at + size));
    response.end();
  });
  return clientWith({ baseUrl: await listen(server) });
}

describe.each(Object.entries(ways))('%s', (_name, read) => {
  const readText = async (step) => String(await read((await scene([step])).client));

  it.each([
    ['gzip, br', brotli(gzipSync(text))],
    ['Deflate ,identity,\tX-GZIP', gzipSync(deflateRawSync(text))],
    [['br', 'gzip'], gzipSync(brotli(text))],
    ['gzip,aws-chunked', gzipSync(text)],
    ['gzip', joined(gzipSync(text.slice(0, 9)), gzipSync(text.slice(9)), [0, 0])],
    ['br', joined(brotli(text), '\n')],
  ])('undoes %j', async (coding, body) => {
    expect(await readText(coded(coding, body))).toBe(text);
  });

  it('keeps the order of bytes that come one by one', async () => {
    const short = text.slice(0, 40_000);
    expect(String(await read(await inChunks('identity', Buffer.from(short), 1)))).toBe(short);
    expect(String(await read(await inChunks('gzip, br', brotli(gzipSync(short)), 1)))).toBe(short);
  });

  it('fails if an inner coding is cut short', async () => {
    const step = coded('gzip, br', brotli(gzipSync('abc').subarray(0, -3)));
    expect((await failure(readText(step))).code).toBe('INVALID_BODY');
  });

  it.each([
    ['lz4', '"lz4", which is unknown'],
    ['gzip, compress', '"compress", which is unknown'],
    [Array(6).fill('gzip').join(), 'over the limit of 5'],
  ])('refuses %s once, and says why', async (coding, message) => {
    const { client, requests } = await scene([coded(coding, 'abc')]);
    expect(await failure(read(client))).toMatchObject({
      code: 'INVALID_BODY',
      message: expect.stringContaining(message),
    });
    expect(requests).toHaveLength(1);
  });

  it('gives an unknown coding as it is to a caller who asked for it', async () => {
    const { client } = await scene([coded('lz4', 'abc')]);
    expect(String(await read(client, { headers: { 'accept-encoding': 'gzip, LZ4;q=0.5' } }))).toBe('abc');
  });

  it('refuses a Content-Length over the limit at the headers', async () => {
    let requests = 0;
    const server = http.createServer((_request, response) => {
      requests++;
      response.writeHead(200, { 'content-length': 5e9 }).flushHeaders();
    });
    const client = clientWith({ baseUrl: await listen(server) });
    const error = await failure(read(client, read === ways.get ? {} : { maxResponseBytes: 1e9 }));
    expect([error.code, requests]).toEqual(['RESPONSE_TOO_LARGE', 1]);
  });

  describe.runIf(zlib.zstdCompressSync)('of zstd', () => {
    const frame = (data) => zlib.zstdCompressSync(data, { params: { [zlib.constants.ZSTD_c_checksumFlag]: 1 } });
    const skippable = [0x5a, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 1, 2];

    it('reads every frame', async () => {
      const parts = [text, '', 'a'.repeat(16_384), 'b'.repeat(400_000), 'end'];
      const body = joined(skippable, ...parts.map(frame), skippable, zlib.zstdCompressSync('!'), '\r\n');
      expect(await readText(coded('zstd', body))).toBe(`${parts.join('')}!`);
      expect(await readText(coded('zstd, gzip', gzipSync(body)))).toBe(`${parts.join('')}!`);
    });

    it.each([1, 2, 5, 16])('reads frames that come in chunks of %i', async (size) => {
      const body = joined(frame('one'), skippable, frame('two'), frame('x'.repeat(16_384)));
      expect(String(await read(await inChunks('zstd', body, size)))).toBe(`onetwo${'x'.repeat(16_384)}`);
    });

    it.each([
      ['a cut frame', () => frame('two').subarray(0, -1), 'cut short'],
      ['a cut skippable frame', () => skippable.slice(0, -1), 'cut short'],
      ['other bytes', () => 'junk', 'damaged'],
      ['a huge window', () => [0x28, 0xb5, 0x2f, 0xfd, 0, 0xa0, 9, 0, 0, 65], 'limit of 128 MB'],
    ])('fails on %s after a whole frame', async (_what, rest, message) => {
      expect((await failure(readText(coded('zstd', joined(frame('one'), rest()))))).message).toContain(message);
    });
  });
});

it.each([
  ...['', 'none', 'UTF-8', 'ISO-8859-1', 'binary', 'aws-chunked', 'text/plain'],
  ...['"utf-8"', 'charset=UTF-8', 'json', 'raw', 'plaintext', 'uncompressed', 'undefined'],
])('takes the label %j for no coding', async (coding) => {
  expect((await (await scene([coded(coding, 'abc')])).client.get('/')).body).toBe('abc');
});

it('never gives an unknown coding as text', async () => {
  const { client } = await scene([coded('lz4', 'abc')]);
  expect((await failure(client.get('/', { headers: { 'accept-encoding': 'lz4' } }))).code).toBe('INVALID_BODY');
});

it('counts the status of an error reply in an unknown coding', async () => {
  const bytes = Buffer.from([0xff, 1]);
  const { client } = await scene([coded('lz4', bytes, 503), coded('lz4', bytes, 404)]);
  expect(await failure(client.get('/'))).toMatchObject({ status: 404, response: { body: bytes } });
});

it('passes an unknown coding through fetch, as the global does', async () => {
  const { client, server } = await scene([coded('gzip, lz4', 'abc')]);
  for (const send of [client.fetch, fetch]) expect(await (await send(server.url)).text()).toBe('abc');
});

it('undoes a transfer coding', async () => {
  const server = http.createServer((_request, response) =>
    response.writeHead(200, { 'transfer-encoding': 'gzip, chunked' }).end(gzipSync('abc')),
  );
  expect(String((await clientWith().get(await listen(server))).body)).toBe('abc');
});

it('counts what lies between two codings', async () => {
  const nothing = Buffer.concat(Array(20_000).fill(gzipSync('')));
  const { client } = await scene([coded('gzip, gzip', gzipSync(nothing))]);
  expect((await failure(client.get('/', { maxResponseBytes: 1000 }))).code).toBe('RESPONSE_TOO_LARGE');
});

it('holds no Content-Length against a reply that fits, has no body, or is an error', async () => {
  const huge = { 'content-length': 5e9 };
  const steps = [coded('gzip', gzipSync('abc')), { headers: huge }, { status: 404, body: 'long enough' }];
  const { client } = await scene(steps, { maxResponseBytes: 3 });
  expect((await client.get('/')).body).toBe('abc');
  expect((await client.head('/')).status).toBe(200);
  expect((await failure(client.get('/'))).response.body).toBe('long enough');
});
