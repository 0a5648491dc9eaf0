import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { clientWith, failure, listen, scratch, until } from '../../support/servers.js';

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

it('passes over 103 Early Hints', async () => {
  const url = await raw((socket) =>
    socket.write('HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 201 Created\r\ncontent-length: 0\r\n\r\n'),
  );
  expect((await client().post(url)).status).toBe(201);
});
