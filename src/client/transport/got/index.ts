import got from 'got';
import { Sockets } from '../sockets/sockets.js';
import type { Access, Pool, Transport } from '../transport.js';
import { createAgents } from './agents.js';
import { GotExchange } from './exchange.js';

export const gotTransport: Transport = { name: 'got', createPool };

function createPool(access: Access): Pool {
  const instance = got.extend({
    retry: { limit: 0 },
    followRedirect: false,
    decompress: false,
    throwHttpErrors: false,
    headers: { 'user-agent': undefined },
  });
  const means = { instance, access, agents: createAgents(access), sockets: new Sockets(access) };
  return { send: (request, listener) => new GotExchange(means, request, listener), close: () => means.sockets.close() };
}
