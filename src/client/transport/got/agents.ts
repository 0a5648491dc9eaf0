import http from 'node:http';
import https from 'node:https';
import type { Duplex } from 'node:stream';
import { ProxyError } from '../proxy/choice.js';
import { openTunnel } from '../proxy/tunnel.js';
import { idleTimeout, type Route } from '../transport.js';

/** Rides along in a request's options, which is all that an agent sees of the request. */
export interface TunnelRequest {
  readonly target: URL;
  cancel?: () => void;
}

type Ready = 'connect' | 'secureConnect';

/** Our sockets that are still connecting, each with the event that ends that. */
const connecting = new WeakMap<Duplex, Ready>();

/** Calls back once bytes written to `socket` can leave. A reused socket is ready at once, and so is a mock's. */
export function whenReady(socket: Duplex, callback: () => void): void {
  const ready = connecting.get(socket);
  if (ready) socket.prependOnceListener(ready, callback);
  else callback();
}

export function createAgents({ secureContext, tunnel }: Route): { http: http.Agent; https: https.Agent } {
  // An agent heeds a server's `Keep-Alive: timeout` only if it has a timeout of its own.
  const options = { keepAlive: true, timeout: idleTimeout };
  const agents = { http: new http.Agent(options), https: new https.Agent({ ...options, secureContext }) };
  const connect = watched(agents.http, 'connect');
  const connectSecurely = watched(agents.https, 'secureConnect');
  agents.http.createConnection = connect;
  agents.https.createConnection = (connection, callback) => {
    const request = (connection as { tunnelRequest?: TunnelRequest }).tunnelRequest;
    if (!tunnel || !request) return connectSecurely(connection);
    request.cancel = openTunnel(tunnel, request.target, (socket) => {
      request.cancel = undefined;
      if (socket instanceof ProxyError) callback?.(socket, undefined as never);
      else callback?.(null, connectSecurely({ ...connection, socket } as typeof connection));
    });
    return undefined;
  };
  return agents;
}

function watched(agent: http.Agent, ready: Ready): (options: http.ClientRequestArgs) => Duplex {
  const create = agent.createConnection.bind(agent);
  return (options) => {
    const socket = create(options) as Duplex;
    connecting.set(socket, ready);
    return socket.once(ready, () => connecting.delete(socket));
  };
}
