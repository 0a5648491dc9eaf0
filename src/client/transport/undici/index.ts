import { ConnectionPool } from '../pool/connection-pool.js';
import type { Access, Pool, Transport } from '../transport.js';
import { UndiciExchange } from './exchange.js';

/**
 * Moves a client's bytes with undici, which is several times faster than got. Behaviour is the same, except that
 * nock does not see it. It needs the `undici` package.
 *
 * @example
 * const api = createClient({ transport: undiciTransport() });
 */
export function undiciTransport(): Transport {
  return { name: 'undici', createPool };
}

function createPool(access: Access): Pool {
  const pool = new ConnectionPool(access);
  return { send: (request, listener) => new UndiciExchange(pool, request, listener), close: () => pool.close() };
}
