import got from 'got';
import { Sockets } from '../sockets/sockets.js';
import type { Pool, Route, Transport } from '../transport.js';
import { createAgents } from './agents.js';
import { GotExchange } from './exchange.js';

export const gotTransport: Transport = { name: 'got', createPool };

function createPool(route: Route): Pool {
  const instance = got.extend({
    retry: { limit: 0 },
    followRedirect: false,
    decompress: false,
    throwHttpErrors: false,
    headers: { 'user-agent': undefined },
  });
  const means = { instance, agents: createAgents(route), sockets: new Sockets(route) };
  return { send: (request, listener) => new GotExchange(means, request, listener), close: () => means.sockets.close() };
}
