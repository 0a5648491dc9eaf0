import { once } from 'node:events';
import net from 'node:net';
import { expect, it } from 'vitest';
import { holdWriteErrors } from '#src/client/transport/pool/write-errors.js';
import { listen, until } from '../../support/servers.js';

const writers = {
  _write: (socket) => socket.write('a'),
  _writev: (socket) => (socket.cork(), socket.write('a'), socket.write('b'), socket.uncork()),
};

/** What a socket can still read of a peer's last words, once a write has found that the peer is gone. */
async function lastWords(write, prepare) {
  let socket;
  const url = await listen(net.createServer({ pauseOnConnect: true }, (accepted) => (socket = accepted)));
  const peer = net.connect(Number(new URL(url).port), '127.0.0.1');
  peer.write('no', () => peer.destroy());
  await once(peer, 'close');
  await until(() => socket);
  let failed = false;
  let read = '';
  const closed = new Promise((resolve) => socket.on('error', () => (failed = true)).on('close', resolve));
  prepare?.(socket, () => (failed = true));
  await until(() => failed || void write(socket));
  socket.on('data', (chunk) => (read += chunk)).on('end', () => socket.destroy());
  socket.resume();
  await closed;
  return read;
}

it.each(Object.entries(writers))('keeps a reply that Node would lose to a failed %s', async (_name, write) => {
  expect([await lastWords(write, undefined), await lastWords(write, holdWriteErrors)]).toEqual(['', 'no']);
});
