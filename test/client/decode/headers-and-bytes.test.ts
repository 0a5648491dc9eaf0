import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { failure, listen, scene, scratch } from '../../support/servers.js';

const text = 'All work and no play. '.repeat(100);
const zipped = gzipSync(text);
const coded = (body = zipped, headers = {}, status = 200) => ({
  status,
  body,
  headers: {
    'content-type': 'text/plain',
    'content-encoding': 'gzip',
    'content-length': String(body.length),
    'content-md5': createHash('md5').update(body).digest('base64'),
    ...headers,
  },
});
const describing = ({ headers }) => [headers['content-encoding'], headers['content-length'], headers['content-md5']];
const decoded = [undefined, String(text.length), undefined];

it('describes a reply as it is once decompressed, whatever its status', async () => {
  const { client } = await scene([coded(), coded(zipped, {}, 404)]);
  expect(describing(await client.get('/'))).toEqual(decoded);
  expect(describing((await failure(client.get('/'))).response)).toEqual(decoded);
});

it('gives the length of an error body that was cut', async () => {
  const { client } = await scene([{ status: 400, body: 'x'.repeat(2e6), headers: { 'content-length': '2000000' } }]);
  const { headers, body } = (await failure(client.get('/'))).response;
  expect([headers['content-length'], body.length]).toEqual(['1000000', 1e6]);
});

it('gives a stream that can be relayed with its headers', async () => {
  const { client } = await scene([coded()]);
  const relay = http.createServer(async (_request, response) => {
    const { status, headers, body } = await client.stream('/');
    body.pipe(response.writeHead(status, headers));
  });
  expect(await (await fetch(await listen(relay))).text()).toBe(text);
});

it('leaves the headers of a HEAD, of bytes that stay coded, and of fetch', async () => {
  const { client } = await scene([coded(), coded(zipped, { 'content-encoding': 'lz4' }), coded()]);
  expect(describing(await client.head('/'))).toEqual(describing(coded()));
  const { headers, body } = await client.stream('/', { headers: { 'accept-encoding': 'lz4' } });
  expect([headers['content-encoding'], await buffer(body)]).toEqual(['lz4', zipped]);
  expect(describing({ headers: Object.fromEntries((await client.fetch('/')).headers) })).toEqual(describing(coded()));
});

it('describes a stored reply so too, also one that an earlier release stored', async () => {
  const store = new Map();
  const { client } = await scene([coded(zipped, { etag: '"1"' }), { ...coded(), status: 304, body: undefined }], {
    cache: { ttl: '1h', store },
  });
  const revalidate = () => client.get('/', { headers: { 'cache-control': 'no-cache' } });
  const replies = [await client.get('/'), await client.get('/'), await revalidate()];
  for (const entry of store.values()) Object.assign(entry.headers, coded().headers);
  replies.push(await client.get('/'), await revalidate());
  expect(replies.map(({ cache }) => cache)).toEqual(['miss', 'hit', 'revalidated', 'hit', 'revalidated']);
  for (const reply of replies) expect([reply.body, ...describing(reply)]).toEqual([text, ...decoded]);
});

const brotli = brotliCompressSync(text);

it.each([
  ['/tool.tar.gz', '', coded(), zipped],
  ['/tool.tgz', 'part.tmp', coded(), zipped],
  ['/latest', 'TOOL.GZ', coded(zipped, { 'content-encoding': 'x-gzip' }), zipped],
  ['/latest', '', coded(zipped, { 'content-disposition': 'attachment; filename=a.gz' }), zipped],
  ['/latest', 'tool', coded(zipped, { 'content-type': 'application/gzip' }), zipped],
  ['/page.html.br', '', coded(brotli, { 'content-encoding': 'br' }), brotli],
  ['/tool.tar.gz', '', coded(brotliCompressSync(zipped), { 'content-encoding': 'gzip, br' }), zipped],
  ['/tool.tar.gz', '', coded(brotliCompressSync(zipped), { 'content-encoding': 'br' }), zipped],
  ['/notes.txt', '', coded(), Buffer.from(text)],
  ['/notes.txt.gz', 'notes.txt', coded(), Buffer.from(text)],
  ['/tool.tgz', 'tool.tar', coded(), Buffer.from(text)],
])('saves %s to %j as the file that its name or type says (%#)', async (url, name, reply, expected) => {
  const { client } = await scene([reply]);
  const totals = new Set();
  const { path, bytes } = await client.download(url, {
    to: join(scratch(), name),
    onProgress: ({ total }) => void totals.add(total),
  });
  expect([readFileSync(path), bytes]).toEqual([expected, expected.length]);
  expect([...totals]).toEqual([reply.body === expected ? bytes : undefined]);
});
