import http from 'node:http';
import https from 'node:https';
import { Socket } from 'node:net';
import { guarded } from '../../endpoints/dns/lookup.js';
import { Refusal } from '../faults/refusal.js';
import { ignoringEnvProxy, type Access, type WireRequest } from '../transport.js';

/** Node's callback for `createConnection`. */
export type GiveSocket = (error: Error | null, socket?: Socket) => void;

/** Travels in a request's options, which are all that `createConnection` sees of the request. */
export interface SocketSource {
  /** Returns false for a request that a mock has taken over, and now lets through. */
  supplySocket(give: GiveSocket): boolean;
}

export interface Agents {
  readonly http: http.Agent;
  readonly https: https.Agent;
}

/**
 * Agents that take each request's socket from our pool, through `createConnection`. An agent's own pool cannot choose a socket
 * by its address, check it before reuse, or bound a wait. nock and msw replace the agents, so a mocked request reaches neither
 * the pool nor DNS.
 */
export function createAgents({ secureContext, lookup, tunnel, socketPath }: Access): Agents {
  const direct = { secureContext, ...(lookup && { lookup: guarded(lookup) }), ...(socketPath && { path: socketPath }) };
  const adapt = <Agent extends http.Agent>(agent: Agent): Agent => {
    const connect = agent.createConnection.bind(agent);
    agent.createConnection = (options, give) => {
      if ((options as { source?: SocketSource }).source?.supplySocket(give as GiveSocket)) return undefined;
      // A mock cannot wait for a tunnel, and the proxy must not be bypassed.
      return tunnel ? new Socket().destroy(noTunnel()) : connect({ ...options, ...direct }, give);
    };
    // It keeps no sockets, so it need not tell them apart.
    agent.getName = () => 'pool';
    return agent;
  };
  const options = { keepAlive: true, ...ignoringEnvProxy };
  return { http: adapt(new http.Agent(options)), https: adapt(new https.Agent(options)) };
}

/**
 * Why a request that has not asked `agent` for a socket may not go, if it may not. A mock either has no agent, or has
 * one that keeps ours for what it lets through. Anything else makes connections that we cannot see.
 */
export function refuseAgent(
  outgoing: http.ClientRequest,
  agent: http.Agent,
  access: Access,
  request: WireRequest,
): Refusal | undefined {
  const used = (outgoing as { agent?: object }).agent;
  if (used === agent)
    return refusal(
      'node:http ignores agents here, and may send a write twice. Upgrade the runtime, undo its patch, or',
    );
  return used && !Object.values(used).includes(agent) ? refuseBypass(access, request) : undefined;
}

/** Why a request may not go on a connection that our agent did not make, if it may not. */
export function refuseBypass(access: Access, request: WireRequest): Refusal | undefined {
  const option = optionThatNeedsAgent(access, request);
  return option ? refusal(`something has replaced the agents of node:http, so ${option} cannot hold;`) : undefined;
}

function optionThatNeedsAgent(
  { guard, socketPath, tunnel, secureContext, lookup }: Access,
  { url, forward }: WireRequest,
): string | undefined {
  const options = {
    publicOnly: guard,
    socketPath,
    proxy: tunnel ?? forward,
    tls: url.protocol === 'https:' && secureContext,
    lookup,
  };
  return Object.entries(options).find(([, value]) => value)?.[0];
}

function refusal(cause: string): Refusal {
  return new Refusal('ENOTSUP', `was not sent: ${cause} set transport: undiciTransport(), from got-through/undici`);
}

function noTunnel(): Refusal {
  return refusal('a mock cannot let an https request through to a proxy. Mock the request, or');
}
