// Bun answers the bare name with a stand-in of its own, whose Client does nothing.
import { Client, type buildConnector } from 'undici/index.js';
import { hintMargin, idleTimeout, type Line } from '../sockets/line.js';
import { connectionCut, maxHeaderBytes } from '../transport.js';

/** The undici client that speaks HTTP on one line, and on no other. */
export interface Speaker {
  readonly client: Client;
  /** The exchange under way. */
  exchange: { onSocketEnd(): void; onSocketError(error: Error): void } | undefined;
}

export function speakerOf(line: Line, origin: string): Speaker {
  return (line.attachment ??= createSpeaker(line, origin)) as Speaker;
}

function createSpeaker({ socket }: Line, origin: string): Speaker {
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
  const speaker: Speaker = { client, exchange: undefined };
  // These run before undici's own listeners, which get both cases wrong.
  socket
    .on('end', () => speaker.exchange?.onSocketEnd())
    .on('error', (error) => speaker.exchange?.onSocketError(error));
  return speaker;
}
