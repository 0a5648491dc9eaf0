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

it('takes a close, but not a reset, as the end of a reply that has no length', async () => {
  const head = 'HTTP/1.1 200 OK\r\nconnection: close\r\n\r\nhello';
  expect((await client().download(await raw((socket) => socket.end(head)), { to: scratch() })).bytes).toBe(5);
  let open;
  const url = await raw((socket) => (open = socket).write(head));
  const onProgress = () => open.resetAndDestroy();
  expect((await failure(client().download(url, { to: scratch(), onProgress }))).code).toBe('ECONNRESET');
});

it('takes a 204 that claims a length, and trims header values', async () => {
  const url = await raw((socket) => socket.write('HTTP/1.1 204 No Content\r\ncontent-length: 5\r\nx-a:  0 \t\r\n\r\n'));
  expect(await client().post(url)).toMatchObject({ status: 204, headers: { 'x-a': '0' } });
});

it.each([
  ['POST', 204, 'content-length: 2', '{}', undefined],
  ['POST', 204, 'x-a: 1', '{}', undefined],
  ['POST', 304, 'content-length: 2', '{}', undefined],
  ['POST', 304, 'transfer-encoding: chunked', '2\r\n{}\r\n0\r\n\r\n', undefined],
  ['HEAD', 200, 'content-length: 2', '{}', undefined],
  ['POST', 200, 'content-length: 3', '[1]\0', [1]],
  ['POST', 200, 'content-length: 3', '[1]<!-- 3 ms -->', [1]],
  ['POST', 200, 'transfer-encoding: chunked', '3\r\n[1]\r\n0\r\n\r\n<!-- -->', [1]],
])('sends a %s once, and keeps its %i with %j, though the bytes are %j', async (method, status, line, bytes, body) => {
  let requests = 0;
  const reply = `HTTP/1.1 ${status} X\r\ncontent-type: application/json\r\n${line}\r\n\r\n${bytes}`;
  const url = await raw((socket) => (requests++, socket.write(reply)));
  const retrying = clientWith({ retry: quick });
  for (let count = 0; count < 3; count++)
    expect(await retrying.request(url, { method })).toMatchObject({ status, body });
  expect(requests).toBe(3);
});

it('does not send a POST again whose 304 breaks off', async () => {
  const { client, requests } = simulate([{ status: 304, fault: 'cut-body' }]);
  expect((await finish(client.post('/'))).error).toMatchObject({ effect: 'applied' });
  expect(requests).toHaveLength(1);
});

it('passes over 103 Early Hints', async () => {
  const url = await raw((socket) =>
    socket.write('HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 201 Created\r\ncontent-length: 0\r\n\r\n'),
  );
  expect((await client().post(url)).status).toBe(201);
});
