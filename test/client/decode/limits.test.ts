import { execFile } from 'node:child_process';
import net from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { failure, listen, scene, scratch, serve, times } from '../../support/servers.js';

async function underCap(megabytes, calls, moreFlags = []) {
  const flags = [`--max-old-space-size=${megabytes}`, ...moreFlags, '--import', 'tsx'];
  const args = [...flags, 'test/support/capped-reader.ts', JSON.stringify(calls)];
  return JSON.parse((await promisify(execFile)(process.execPath, args, { timeout: 110_000 })).stdout);
}

/** Each case is `[type, text, expected]`: the length of the body, or a part of the error's message. */
async function check(megabytes, cases) {
  const server = await serve(
    cases.map(([type, text]) => ({
      headers: { 'content-type': type, 'content-encoding': 'gzip' },
      body: gzipSync(text, { level: 1 }),
    })),
  );
  const calls = cases.map(([type]) => ({
    url: server.url,
    options: type === csv ? { responseType: 'csv' } : { resolveLinks: true },
  }));
  expect(await underCap(megabytes, calls)).toEqual(
    cases.map(([, , expected]) =>
      typeof expected === 'number' ? expected : expect.stringMatching(`^ResponseError: .*${expected}`),
    ),
  );
}

const [json, csv, html] = ['application/json', 'text/csv', 'text/html'];
const slow = { timeout: 120_000 };
// Parsing does not depend on the transport.
const parsing = it.skipIf(process.env.TRANSPORT === 'undici');

parsing('names the limit that a small reply passes, within a small heap', slow, () =>
  check(96, [
    [json, '['.repeat(15_000_000), 'limit of 10,000 levels'],
    [json, `${'['.repeat(10_001)}${']'.repeat(10_001)}`, 'limit of 10,000 levels'],
    [json, '{"a":'.repeat(1_000_000), 'limit of 10,000 levels'],
    [json, `[${'[],'.repeat(5_000_000)}0]`, 'memory limit of 72 MB'],
    [json, `[${'{},'.repeat(2_000_000)}0]`, 'memory limit'],
    [json, `[${'0,'.repeat(12_000_000)}0]`, 'memory limit'],
    [json, `[${'{"30":0},'.repeat(400_000)}0]`, 'memory limit'],
    [json, `[${times(600_000, (index) => `{"k${index}":0}`)}]`, 'memory limit'],
    [json, Buffer.from('['.repeat(2_000_000), 'utf16le'), 'limit of 10,000 levels'],
    [json, `${'\n'.repeat(15_000_000)}x`, 'at line 15000001'],
    [json, Buffer.from(`${'\n'.repeat(15_000_000)}\xff`, 'latin1'), 'UTF-8 at line 15000001'],
    [csv, `a\n${'\r'.repeat(15_000_000)}`, 'more lines than the limit'],
    [csv, `a\n${','.repeat(15_000_000)}`, 'more columns than the limit'],
    [html, `<base href="/${'a'.repeat(1_000_000)}/">${'<a href=/>'.repeat(1000)}`, 'memory limit'],
    [csv, `€\r${'a'.repeat(20_000_000)}`, 'memory limit'],
  ]),
);

parsing('counts what V8 adds to some shapes of data', slow, () =>
  check(
    64,
    [
      [json, `[${'[null,0.5,0.5],'.repeat(600_000)}0]`],
      [json, `[${'0.5,'.repeat(3_500_000)}0]`],
      [json, `[${'1e-1,-0,'.repeat(1_800_000)}null]`],
      [json, `[{"a":0.5,"b":0.5,"c":0.5}${',{"a":0,"b":0,"c":0}'.repeat(600_000)}]`],
      [json, `[${'{"\\u0033\\u0033":0},'.repeat(400_000)}0]`],
      [json, `[${times(600_000, (index) => `{"k${index % 3000}":0}`)}]`],
      [json, `[${`"\\u0100${'a'.repeat(200)}",`.repeat(100_000)}0]`],
      ['text/plain', `€${'a'.repeat(35_000_000)}`],
      [csv, `500,1000\n${'1,2\n'.repeat(10_000)}`],
      [csv, `a,b\n${`€${'a'.repeat(200)},1\n`.repeat(90_000)}`],
      [html, '<a href=x&amp;y>'.repeat(900_000)],
    ].map((reply) => [...reply, 'memory limit of 48 MB']),
  ),
);

parsing('stops a CSV file of tiny rows before it fills the heap', slow, () =>
  check(96, [[csv, `a,b\n${'1,2\n'.repeat(3_000_000)}`, 'memory limit']]),
);

parsing('has limits that a large heap does not raise', slow, () =>
  check(2048, [
    [json, `[${'[],'.repeat(10_000_000)}0]`, 'limit of 10,000,000'],
    [html, '<a href=x>'.repeat(1_000_001), 'more links than the limit'],
    [html, `<base href="/${'a'.repeat(1_000_000)}/">${'<a href=/>'.repeat(1000)}`, 'limit of 100 MB'],
  ]),
);

parsing('reads large replies of the usual kind within the same small heap', slow, () =>
  check(96, [
    [json, JSON.stringify(times(150_000, (id) => ({ id, name: `User ${id}`, tags: ['a'], score: id / 8 }))), 150_000],
    [json, JSON.stringify(times(1000, () => times(4000, () => 0.5))), 1000],
    [json, `${'['.repeat(10_000)}${']'.repeat(10_000)}`, 1],
    [json, JSON.stringify(times(2, () => '\\"[{'.repeat(20_000) + '\\')), 2],
    [csv, `id,name\r\n${times(100_000, (id) => `${id},User ${id}\r\n`).join('')}`, 100_000],
  ]),
);

it('takes chunks of one byte in memory near their size', slow, async () => {
  const size = 500_000;
  const chunked = (bytes) => {
    const wire = Buffer.alloc(bytes.length * 6, '1\r\nx\r\n');
    bytes.forEach((byte, index) => (wire[index * 6 + 3] = byte));
    return wire;
  };
  const plain = Buffer.alloc(size, 'x');
  const server = net.createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', (request) => {
        const isZipped = request.includes('/zipped');
        const coding = isZipped ? 'gzip' : 'identity';
        socket.write(
          `HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-encoding: ${coding}\r\ntransfer-encoding: chunked\r\n\r\n`,
        );
        socket.write(chunked(isZipped ? gzipSync(plain, { level: 0 }) : plain));
        socket.end('0\r\n\r\n');
      }),
  );
  const url = await listen(server);
  const calls = [
    { url },
    { url: `${url}/zipped` },
    { url, way: 'stream' },
    { url, way: 'download', options: { to: join(scratch(), 'file') } },
  ];
  // Node 24's young generation is larger than so small a cap, and its garbage alone could fill the heap.
  expect(await underCap(48, calls, ['--max-semi-space-size=1'])).toEqual([size, size, size, size]);
});

it.each([200, 500])('parses the bad JSON of a %i only once', async (status) => {
  const body = `[${'1,'.repeat(100_000)}x]`;
  const { client } = await scene([{ status, body, headers: { 'content-type': json } }], { retry: false });
  const parse = vi.spyOn(JSON, 'parse');
  onTestFinished(() => parse.mockRestore());
  expect((await failure(client.get('/'))).response.body).toBe(body);
  expect(parse.mock.calls.filter(([text]) => text.startsWith('[1,'))).toHaveLength(1);
});
