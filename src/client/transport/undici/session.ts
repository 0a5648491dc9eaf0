import type { Socket } from 'node:net';
// Bun answers the bare name with a stand-in of its own, whose Client does nothing.
import { Client, type buildConnector } from 'undici/index.js';
import { hintMargin, idleTimeout, type Connection } from '../pool/connection.js';
import { connectionCut, maxHeaderBytes } from '../transport.js';

/** The undici client that speaks HTTP on one connection, and on no other. */
export interface Session {
  readonly client: Client;
  /** The exchange under way. */
  exchange: { onSocketEnd(): void; onSocketError(error: Error): void } | undefined;
}

export function sessionOf(connection: Connection, origin: string): Session {
  return (connection.session ??= createSession(connection, origin)) as Session;
}

function createSession({ socket }: Connection, origin: string): Session {
  let given = false;
  const connect: buildConnector.connector = (_options, callback) =>
    queueMicrotask(() => {
      if (given || socket.destroyed) return callback(connectionCut(), null);
      given = true;
      callback(null, socket);
    });
  const client = new Client(origin, {
    connect,
    allowH2: false,
    maxHeaderSize: maxHeaderBytes,
    headersTimeout: 0,
    bodyTimeout: 0,
    keepAliveTimeout: idleTimeout,
    keepAliveMaxTimeout: idleTimeout,
    keepAliveTimeoutThreshold: hintMargin,
  });
  const session: Session = { client, exchange: undefined };
  // These run before undici's own listeners, which take a whole reply for cut, and a cut one for whole.
  socket
    .on('end', () => session.exchange?.onSocketEnd())
    .on('error', (error) => session.exchange?.onSocketError(error));
  return session;
}

interface Parser {
  onHeadersComplete?: (status: number, ...rest: unknown[]) => number;
}

/**
 * undici drops the connection at a 100 Continue that it did not ask for, which RFC 9110 tells clients to pass over. It has
 * no option for this, so its private parser is told of a 102 instead. odd-replies.test.ts fails if undici changes that.
 */
export function passOverContinue(socket: Socket): void {
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'parser');
  const parser = key && (Reflect.get(socket, key) as Parser | null);
  const complete = parser?.onHeadersComplete?.bind(parser);
  if (parser && complete)
    parser.onHeadersComplete = (status, ...rest) => complete(status === 100 ? 102 : status, ...rest);
}
