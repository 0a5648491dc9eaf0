import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { clientWith, failure, listen, quick, scratch, until } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

/** A server that answers each request with whatever `answer` writes to the socket. */
const raw = (answer) =>
  listen(net.createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket))));
const client = () => clientWith({ retry: false });

it.each([65_536, 70_000, 100_000])(
  'keeps a whole reply of %i bytes whose connection closes while the reader is behind',
  async (size) => {
    let closed = false;
    const url = await raw((socket) =>
      socket.end(`HTTP/1.1 200 OK\r\ncontent-length: ${size}\r\n\r\n${'x'.repeat(size)}`, () => (closed = true)),
    );
    const { body } = await client().stream(url);
    await until(() => closed);
    for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
    expect(await buffer(body)).toHaveLength(size);
  },
);

it.each(['connection: close', 'transfer-encoding: identity'])(
  'takes a close, but not a reset, as the end of a reply with %j',
  async (line) => {
    const head = `HTTP/1.1 200 OK\r\n${line}\r\n\r\nhello`;
    expect((await client().download(await raw((socket) => socket.end(head)), { to: scratch() })).bytes).toBe(5);
    let open;
    const url = await raw((socket) => (open = socket).write(head));
    const onProgress = () => open.resetAndDestroy();
    expect((await failure(client().download(url, { to: scratch(), onProgress }))).code).toBe('ECONNRESET');
  },
);

it('does not send a POST again whose 304 breaks off', async () => {
  const { client, requests } = simulate([{ status: 304, fault: 'cut-body' }]);
  expect((await finish(client.post('/'))).error).toMatchObject({ effect: 'applied' });
  expect(requests).toHaveLength(1);
});

const head = (status, ...lines) => [`HTTP/1.1 ${status} X`, 'content-type: text/plain', ...lines, '', ''].join('\r\n');
const length = (value) => `content-length: ${value}`;
const [chunked, closing] = ['transfer-encoding: chunked', 'connection: close'];
const [ok, chunks] = [`${head(200, length(2))}ok`, '2\r\nok\r\n0\r\n\r\n'];
const close = (socket) => socket.end();
const reset = (socket) => socket.resetAndDestroy();

const stands = (status, body?, headers = {}) => ({ status, body, headers });
const cut = (effect) => ({ code: 'ECONNRESET', effect });
const invalid = (effect) => ({ code: expect.stringMatching(/^HPE_/), effect });

/** What the server does, step by step, and what comes of a POST. Each transport is held to this one table. */
const oddReplies = {
  'a close and no reply': [[close], cut('unknown')],
  'a reset and no reply': [[reset], cut('unknown')],
  'half a head': [['HTTP/1.1 200 OK\r\nx-a: ', close], cut('unknown')],
  'a close after the reply': [[ok, close], stands(200, 'ok')],

  '100 Continue': [[head(100), ok], stands(200, 'ok')],
  'several interim replies at once': [[head(103) + head(100) + head(102) + head(199) + ok], stands(200, 'ok')],
  'an interim reply with a length': [[head(103, length(5)), ok], stands(200, 'ok')],
  'an interim reply alone': [[head(100), close], cut('unknown')],
  'a switch of protocols': [[head(101, 'connection: upgrade', 'upgrade: other')], cut('unknown')],
  'a bare 101': [[head(101)], invalid('unknown')],
  'a status below 100': [[`${head('099', length(2))}ok`], invalid('unknown')],
  'a status of four digits': [[head(1000)], invalid('unknown')],
  'a status above 599': [[head(999, length(0))], { code: 'HTTP_ERROR', effect: 'unknown' }],

  'no reason phrase': [[ok.replace(' X', '')], stands(200, 'ok')],
  'HTTP/1.0': [[`${head(200).replace('1.1', '1.0')}ok`, close], stands(200, 'ok')],
  'an empty line first': [[`\r\n${ok}`], stands(200, 'ok')],
  'no status line': [['hello', close], invalid('unknown')],
  'bare line feeds': [[ok.replaceAll('\r', '')], invalid('unknown')],
  'a folded header': [[head(200, 'x-a: 1', ' 2', length(0))], invalid('unknown')],
  'a space before a colon': [[head(200, 'x-a : 1', length(0))], invalid('unknown')],
  'a NUL in a header': [[head(200, 'x-a: \0', length(0))], invalid('unknown')],
  'a padded header': [[head(204, 'x-a:  0 \t')], stands(204, undefined, { 'x-a': '0' })],
  'a repeated header': [[head(204, 'x-a: 1', 'X-A: 2')], stands(204, undefined, { 'x-a': '1, 2' })],
  'a header that ends in 0xA0': [
    [head(204, 'set-cookie: a=\xc3\xa0')],
    stands(204, undefined, { 'set-cookie': ['a=\xc3\xa0'] }),
  ],
  'an offer to upgrade': [[`${head(200, 'connection: upgrade', 'upgrade: h2', length(2))}ok`], stands(200, 'ok')],

  'a padded length': [[`${head(200, length('02 '))}ok`], stands(200, 'ok')],
  'two lengths': [[`${head(200, length(2), length(3))}ok`], invalid('unknown')],
  'a list of lengths': [[`${head(200, length('2, 2'))}ok`], invalid('unknown')],
  'a negative length': [[head(200, length(-1))], invalid('unknown')],
  'a length and chunks': [[head(200, length(2), chunked) + chunks], invalid('unknown')],
  'less than the length': [[`${head(200, length(5))}ok`, close], cut('applied')],
  'less than the length of a refusal': [[`${head(400, length(5))}no`, close], { status: 400, effect: 'none' }],
  'chunks with an extension and a trailer': [
    [`${head(200, chunked)}2;a=b\r\nok\r\n0\r\nx-a: 1\r\n\r\n`],
    stands(200, 'ok'),
  ],
  'a bad chunk': [[`${head(200, chunked)}zz\r\n`], invalid('applied')],
  'no last chunk': [[`${head(200, chunked)}2\r\nok\r\n`, close], cut('applied')],
  'no last chunk before an announced close': [[`${head(200, chunked, closing)}2\r\nok\r\n`, close], cut('applied')],
  'a body that a close ends': [[`${head(200, 'transfer-encoding: identity')}ok`, close], stands(200, 'ok')],

  'a NUL after the length': [[`${ok}\0`], stands(200, 'ok')],
  'a comment after the chunks': [[`${head(200, chunked)}${chunks}<!-- 3 ms -->`], stands(200, 'ok')],
  'bytes after an announced close': [[`${head(200, length(2), closing)}ok!`, close], stands(200, 'ok')],
  'bytes after a refusal': [[`${head(400, length(2))}no!`], { status: 400, effect: 'none' }],
  'a second reply': [[`${ok}${head(500, length(9))}no`], stands(200, 'ok')],
  'a 204 with a body': [[`${head(204, length(2))}ok`], stands(204)],
  'a 204 with a body and no length': [[`${head(204)}ok`], stands(204)],
  'a 204 that only claims a length': [[head(204, length(2))], stands(204)],
  'a 204 that only claims chunks': [[head(204, chunked)], stands(204)],
  'a 304 with a body': [[`${head(304, length(2))}ok`], stands(304)],
  'a 304 with chunks': [[head(304, chunked) + chunks], stands(304)],
  'a 304 that only claims a length': [[head(304, length(2))], stands(304)],
};

/** Plays `steps` to each request but those for /next, which it answers well. */
async function play(steps) {
  const seen = { requests: 0, connections: 0 };
  const server = net.createServer((socket) => {
    seen.connections++;
    socket.on('error', () => {});
    socket.on('data', async (request) => {
      if (request.includes(' /next ')) return void socket.write(ok);
      seen.requests++;
      for (const step of steps) {
        if (typeof step === 'function') step(socket);
        else await new Promise((written) => socket.write(step, 'latin1', written));
      }
    });
  });
  return { seen, client: clientWith({ baseUrl: await listen(server), retry: quick }) };
}

it.each(Object.entries(oddReplies))('sends a POST once that meets %s', async (_name, [steps, expected]) => {
  const { seen, client } = await play(steps);
  const ended = await client.post('/').catch((error) => error);
  expect(ended instanceof Error).toBe('effect' in expected);
  expect(ended).toMatchObject(expected);
  expect(seen.requests).toBe(1);
  expect((await client.get('/next')).body).toBe('ok');
});

it('keeps the reply to a HEAD that has a body', async () => {
  const { seen, client } = await play([ok]);
  for (let count = 0; count < 3; count++) expect(await client.head('/')).toMatchObject(stands(200));
  expect(seen.requests).toBe(3);
});

it.each([
  [204, length(2)],
  [204, chunked],
  [304, length(2)],
])('drops the connection of a %i with %j, whose body may yet come', async (status, line) => {
  const { seen, client } = await play([head(status, line)]);
  await client.post('/');
  await client.post('/next');
  expect(seen.connections).toBe(2);
});

it.each([
  ['HTTP/2', '\0\0\x06\x04\0\0\0\0\0\0\x03\0\0\0\x64', 'does not offer HTTP/1.1'],
  ['TLS', '\x15\x03\x01\0\x02\x02\x46', 'use https://'],
  ['SSH', 'SSH-2.0-Test\r\n', 'check the port'],
])('tries a server once that greets it in %s', async (_name, greeting, cause) => {
  const { seen, client } = await play([greeting]);
  expect(await failure(client.get('/'))).toMatchObject({ effect: 'unknown', message: expect.stringContaining(cause) });
  expect(seen.requests).toBe(1);
});
