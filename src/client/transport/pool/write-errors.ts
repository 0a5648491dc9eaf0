import type { Socket } from 'node:net';

type Done = (error?: NodeJS.ErrnoException | null) => void;

/**
 * Keeps a socket readable after a write has found that the server is gone. A server that refuses an upload answers and
 * closes, and Node would destroy the socket for the failed write with that answer unread. So the write is left pending
 * until the socket closes, which it does once reading meets the end of the connection.
 *
 * Node has no hook for this: the error destroys the socket before any listener hears of it. So this wraps the socket's own
 * `_write` and `_writev`, which Node does not document for sockets. write-errors.test.ts fails if Node changes them, or no
 * longer needs this.
 */
export function holdWriteErrors(socket: Socket, onError: (error: Error) => void): void {
  const holding =
    (done: Done): Done =>
    (error) => {
      if (socket.destroyed || (error?.code !== 'EPIPE' && error?.code !== 'ECONNRESET')) return done(error);
      onError(error);
      socket.once('close', () => done(error));
    };
  const write = socket._write.bind(socket);
  const writeMany = socket._writev?.bind(socket);
  socket._write = (chunk, encoding, done) => write(chunk, encoding, holding(done));
  if (writeMany) socket._writev = (chunks, done) => writeMany(chunks, holding(done));
}
