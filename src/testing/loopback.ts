import type { AddressInfo, Server, Socket } from 'node:net';

/** A server on a loopback port that can go down and come back on the same port. */
export interface Loopback {
  readonly port: number;
  /** How many connections it has accepted. */
  readonly connections: number;
  /** Cuts every connection and refuses new ones. */
  down(): Promise<void>;
  up(): Promise<void>;
}

export async function listenOnLoopback(server: Server): Promise<Loopback> {
  const sockets = new Set<Socket>();
  let connections = 0;
  server.on('connection', (socket) => {
    connections++;
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  const listen = (port: number): Promise<void> =>
    new Promise((resolve, reject) => {
      if (server.listening) return resolve();
      server.once('error', reject).listen({ port, host: '127.0.0.1', backlog: 4096 }, () => {
        server.off('error', reject);
        resolve();
      });
    });

  await listen(0);
  const { port } = server.address() as AddressInfo;
  return {
    port,
    get connections() {
      return connections;
    },
    up: () => listen(port),
    down: async () => {
      if (!server.listening) return;
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
      // Lets a client in this process see its idle sockets close, so that its next attempt is refused, not reset.
      for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    },
  };
}
