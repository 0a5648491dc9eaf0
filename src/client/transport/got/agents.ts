import http from 'node:http';
import https from 'node:https';
import { Socket } from 'node:net';
import { guarded } from '../../places/lookup.js';
import { ProxyError } from '../proxy/choice.js';
import { Refusal } from '../refusal.js';
import { ignoringEnvProxy, type Access } from '../transport.js';

/** Rides along in a request's options, which is all that an agent sees of the request. */
export interface Rider {
  needsSocket(outgoing: http.ClientRequest): void;
}

/**
 * Agents that keep no sockets: each request finds its own. nock and msw replace them, so a mocked request reaches
 * neither a pool nor DNS, and call `createConnection` for one that they let through.
 */
export function createAgents({ secureContext, lookup, tunnel, socketPath }: Access): {
  http: http.Agent;
  https: https.Agent;
} {
  const options = { keepAlive: true, ...ignoringEnvProxy, ...(lookup && { lookup: guarded(lookup) }) };
  const addRequest = (outgoing: http.ClientRequest, { rider }: { rider: Rider }): void => rider.needsSocket(outgoing);
  const agents = {
    http: Object.assign(new http.Agent(options), { addRequest }),
    https: Object.assign(new https.Agent({ ...options, secureContext }), { addRequest }),
  };
  // An agent's constructor would drop the path.
  for (const agent of socketPath ? Object.values(agents) : [])
    Object.assign((agent as unknown as { options: object }).options, { path: socketPath });
  // A mock cannot wait for a tunnel, and the proxy must not be bypassed.
  if (tunnel) agents.https.createConnection = () => new Socket().destroy(new ProxyError(noTunnel()));
  return agents;
}

/**
 * Why a request that has not asked `agent` for a socket may not go, if it may not. A mock either has no agent, or has
 * one that keeps ours for what it lets through. Anything else makes connections that we cannot see.
 */
export function refuseBypass(outgoing: http.ClientRequest, agent: http.Agent, access: Access): Refusal | undefined {
  const used = (outgoing as { agent?: object }).agent;
  const option = access.guard ? 'publicOnly' : access.socketPath && 'socketPath';
  const refusal = (cause: string): Refusal =>
    new Refusal('ENOTSUP', `was not sent: ${cause} set transport: undiciTransport(), from got-through/undici`);
  if (used === agent)
    return refusal("this runtime's node:http ignores agents, and may send a write twice. Upgrade it, or");
  if (!option || !used || Object.values(used).includes(agent)) return undefined;
  return refusal(`something has replaced the agents of node:http, so ${option} cannot hold;`);
}

function noTunnel(): Error {
  return Object.assign(new Error('A mock cannot let a request through to a proxy.'), { code: 'ENOTSUP' });
}
