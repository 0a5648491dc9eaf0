// What a reply costs at ten times the size, and what one costs that is past a limit. Writes docs/performance.md.
import { once } from 'node:events';
import net from 'node:net';
import { brotliCompressSync, constants, gzipSync } from 'node:zlib';
import { machine, publish, table, whole } from './lib/figures.js';
import { start } from './lib/processes.js';

/** Text of about `size` bytes, made of `piece(0)`, `piece(1)` and so on. */
function fill(size, piece) {
  const pieces = [];
  for (let length = 0; length < size;) length += pieces[pieces.push(piece(pieces.length)) - 1].length;
  return pieces.join('');
}

const head = (status, headers) => `HTTP/1.1 ${status} X\r\nconnection: close\r\n${headers.join('\r\n')}\r\n\r\n`;
const reply = (type, body, status = 200, ...headers) => [
  head(status, [`content-type: ${type}`, `content-length: ${Buffer.byteLength(body)}`, ...headers]),
  body,
];
const json = 'application/json';
const zipped = (type, text) => reply(type, gzipSync(text), 200, 'content-encoding: gzip');
const records = (size) => `[${fill(size, (id) => `{"id":${id},"name":"User ${id}","tags":["a"],"active":true},`)}0]`;
const brotli = (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
const oneByOne = (size) => [head(200, ['transfer-encoding: chunked']), `${'1\r\nx\r\n'.repeat(size)}0\r\n\r\n`];
const csv = { responseType: 'csv' };

const growing = [
  { name: 'JSON records', size: 5e6, make: (size) => reply(json, records(size)) },
  {
    name: 'JSON records in `gzip, br`',
    size: 5e6,
    make: (size) => reply(json, brotli(gzipSync(records(size))), 200, 'content-encoding: gzip, br'),
  },
  {
    name: 'JSON nested 1,000 deep',
    size: 5e5,
    make: (size) => reply(json, `[${fill(size, () => `${'['.repeat(999)}${']'.repeat(999)},`)}0]`),
  },
  { name: 'Bad JSON', size: 1e6, make: (size) => reply(json, `${records(size).slice(0, -2)}x]`), code: 'INVALID_BODY' },
  {
    name: 'Bad JSON in a 500',
    size: 1e5,
    make: (size) => reply(json, `[${fill(size - 9, () => '1,\n')}x]`, 500),
    code: 'HTTP_ERROR',
  },
  {
    name: 'CSV',
    size: 1e6,
    make: (size) => reply('text/csv', `id,name,city\n${fill(size, (id) => `${id},User ${id},"Oslo, Norway"\n`)}`),
    options: csv,
  },
  {
    name: 'HTML, with `resolveLinks`',
    size: 1e6,
    make: (size) =>
      reply(
        'text/html',
        fill(size, (id) => `<li><a href="items/${id}">The item ${id}</a></li>`),
      ),
    options: { resolveLinks: true },
  },
  { name: 'Chunks of one byte, got', size: 2e5, make: oneByOne },
  { name: 'Chunks of one byte, undici', size: 6e5, make: oneByOne, undici: true },
];

const refused = [
  { name: '15 million nested `[`', make: () => zipped(json, '['.repeat(15e6)) },
  { name: '99 MB of `{},`', make: () => zipped(json, `[${'{},'.repeat(33e6)}0]`) },
  { name: '99 MB of CSV in lines of one digit', make: () => zipped('text/csv', '1\n'.repeat(495e5)), options: csv },
  {
    name: '99 MB of CSV in rows of five digits',
    make: () => zipped('text/csv', '1,2,3,4,5\n'.repeat(99e5)),
    options: csv,
  },
  {
    name: '99 MB of links',
    make: () => zipped('text/html', '<a href=x>'.repeat(99e5)),
    options: { resolveLinks: true },
  },
  {
    name: 'A Content-Length of 5 GB',
    make: () => [head(200, ['content-length: 5000000000'])],
    code: 'RESPONSE_TOO_LARGE',
  },
].map((kind) => ({ code: 'INVALID_BODY', ...kind }));

async function measure({ name, make, options, undici, code }, size) {
  const [parts, warm] = [make(size), size ? make(2000) : reply(json, '0')];
  const server = net.createServer((socket) => {
    socket.on('error', () => {});
    socket.once('data', (request) => (request.includes('/warm') ? warm : parts).forEach((part) => socket.write(part)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const reader = await start(
    new URL('lib/size-reader.js', import.meta.url),
    [],
    ['--expose-gc', '--max-old-space-size=512'],
  );
  try {
    const cost = await reader.call('read', { url: `http://127.0.0.1:${server.address().port}`, options, undici });
    if (cost.code !== code) throw new Error(`${name} ended with ${cost.code}.`);
    return [`${whole(cost.time)} ms`, `${whole(cost.megabytes)} MB`];
  } finally {
    await reader.stop();
    server.close();
  }
}

const below = [];
for (const kind of growing)
  below.push([
    kind.name,
    `${kind.size / 1e6} MB`,
    ...(await measure(kind, kind.size)),
    ...(await measure(kind, kind.size * 10)),
  ]);
const past = [];
for (const kind of refused) past.push([kind.name, ...(await measure(kind))]);

const sections = [
  table(['Reply', 'Size', 'Time', 'Memory', 'Time at ten times', 'Memory at ten times'], below),
  table(['Reply past a limit', 'Fails after', 'Memory'], past),
  `${machine}.`,
];
await publish('sizes', sections.join('\n\n'));
