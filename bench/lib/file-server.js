// Serves and takes in large bodies without holding them. The bytes are a block that repeats, each copy numbered.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import { serve } from './processes.js';

const block = randomBytes(1_000_000);
const zipped = gzipSync(Buffer.alloc(100_000_000));
let sent = 0;

function* bytes(start, end) {
  for (let at = start; at < end; at += block.length - (at % block.length)) {
    const copy = Buffer.from(block);
    copy.writeUInt32BE(Math.floor(at / block.length));
    yield copy.subarray(at % block.length, (at % block.length) + end - at);
  }
}

async function respond(request, response) {
  if (request.method === 'PUT') {
    const hash = createHash('sha1');
    for await (const chunk of request) hash.update(chunk);
    return response.setHeader('content-type', 'text/plain').end(hash.digest('hex'));
  }
  if (request.url === '/bomb')
    return response.setHeader('content-encoding', 'gzip').end(Buffer.concat(Array(20).fill(zipped)));

  // The connection is cut at each sixth of the file.
  const size = Number(request.url.slice(1));
  const start = Number(/\d+/.exec(request.headers.range ?? '0'));
  const end = [1, 2, 3, 4, 5, 6].map((sixth) => Math.round((size * sixth) / 6)).find((cut) => cut > start + size / 12);
  const range = start > 0 && { 'content-range': `bytes ${start}-${size - 1}/${size}` };
  response.writeHead(range ? 206 : 200, { etag: '"1"', 'content-length': size - start, ...range });
  await pipeline(bytes(start, end), response, { end: end === size });
  sent += end - start;
  if (end < size) response.socket.end();
}

const server = http.createServer((request, response) => respond(request, response).catch(() => response.destroy()));
await once(server.listen(0, '127.0.0.1'), 'listening');
serve(
  {
    /** The hash of the whole file, and the bytes sent since the last time that this was asked. */
    account(size) {
      const hash = createHash('sha1');
      for (const chunk of bytes(0, size)) hash.update(chunk);
      const account = { hash: hash.digest('hex'), sent };
      sent = 0;
      return account;
    },
  },
  `http://127.0.0.1:${server.address().port}`,
);
