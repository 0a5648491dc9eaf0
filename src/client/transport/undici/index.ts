import type { Transport } from '../transport.js';
import { UndiciPool } from './pool.js';

/**
 * Moves a client's bytes with undici, which is several times faster than got. Behaviour is the same, except that
 * nock does not see it. It needs the `undici` package.
 *
 * @example
 * const api = createClient({ transport: undiciTransport() });
 */
export function undiciTransport(): Transport {
  return { name: 'undici', createPool: (route) => new UndiciPool(route) };
}
