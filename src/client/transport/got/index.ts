import got from 'got';
import { ConnectionPool } from '../pool/connection-pool.js';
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
  const context = { instance, access, agents: createAgents(access), pool: new ConnectionPool(access) };
  return {
    send: (request, listener) => new GotExchange(context, request, listener),
    close: () => context.pool.close(),
  };
}
