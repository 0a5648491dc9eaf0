import { storeFailed } from '../../errors.js';
import type { Fields } from '../rows.js';
import type { Purpose } from '../sql-storage.js';
import { lockTimeout, type Queryable } from '../storage.js';
import { Semaphore, type Permit } from './semaphore.js';
import { queryTimeout, within, withinOrThrow } from './timeouts.js';

export const storeName = 'Postgres';

/** A `pg.Pool` fits. */
export interface Pool {
  connect(): PromiseLike<unknown>;
}

interface Emitter {
  on?(event: 'error' | 'connect' | 'acquire', listener: (connection: Connection) => void): unknown;
  on?(event: 'release', listener: (error: unknown, connection: Connection) => void): unknown;
}

interface Connection extends Queryable, Emitter {
  release(destroy?: boolean): void;
}

/**
 * These hold whatever the database's defaults are, and end with the transaction. The idle limit frees the locks of a
 * frozen worker. Every statement here is best served by an index, though a queue's statistics seldom say so.
 */
export const begin = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = ${lockTimeout};
  SET LOCAL idle_in_transaction_session_timeout = ${queryTimeout};
  SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off;
  SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

/** The rows of a query, or of the last of several. `pg` wraps them in a result, and most other libraries do not. */
export async function rowsOf(client: Queryable, text: string, values?: unknown[]): Promise<Fields[]> {
  const result = await client.query(text, values);
  const { rows } = Object(Array.isArray(result) ? result.at(-1) : result) as { rows?: Fields[] };
  return rows ?? (Array.isArray(result) ? (result as Fields[]) : []);
}

function ignore(): void {}

const guarded = new WeakSet<object>();
/** Connections that nobody has had a chance to change since the pool set them up. */
const unused = new WeakSet<object>();

/** A pool or a connection reports the end of its socket as an 'error', which would end the process if nobody listened. */
function guard(emitter: Emitter): boolean {
  if (guarded.has(emitter)) return false;
  guarded.add(emitter);
  emitter.on?.('error', ignore);
  return true;
}

/** Transactions on the user's pool, each of which ends in bounded time. */
export class Connections {
  readonly #pool: Pool;
  /** Keeps a burst of adds out of the pool's queue, where a worker's renewals would wait behind it. */
  readonly #semaphore = new Semaphore(8);
  #answeredAt = 0;

  constructor(pool: Pool & Emitter) {
    this.#pool = pool;
    if (!guard(pool)) return;
    // A connection can end between the pool's handing it over and our getting it.
    pool.on?.('acquire', guard);
    pool.on?.('connect', (connection) => unused.add(connection));
    pool.on?.('release', (_error, connection) => unused.delete(connection));
  }

  /** `work` begins the transaction. If it throws, its connection is closed. */
  async transact<Result>(
    purpose: Purpose,
    work: (client: Queryable, isUnused: boolean) => Promise<Result>,
    time = queryTimeout,
  ): Promise<Result> {
    const permit = purpose === 'round' ? undefined : this.#semaphore.acquire();
    let connection: Connection | undefined;
    let phase: 'work' | 'commit' | 'done' = 'work';
    try {
      connection = await this.#connect(permit);
      guard(connection);
      const result = await withinOrThrow(work(connection, unused.has(connection)), time);
      phase = 'commit';
      await withinOrThrow(connection.query('COMMIT'), queryTimeout);
      phase = 'done';
      this.#answeredAt = performance.now();
      return result;
    } catch (error) {
      throw storeFailed(storeName, error, purpose !== 'read' && phase === 'commit' ? 'unknown' : 'none');
    } finally {
      permit?.release();
      // Destroying the connection rolls back, also where a ROLLBACK would get no answer.
      connection?.release(phase !== 'done');
    }
  }

  async #connect(permit: Permit | undefined): Promise<Connection> {
    const since = performance.now();
    if (permit) await this.#waitInQueue(permit.ready, since);
    const asked = Promise.resolve(this.#pool.connect() as PromiseLike<Connection>);
    return this.#waitInQueue(asked, since).catch((error: unknown) => {
      asked.then((late) => late.release()).catch(ignore);
      throw error;
    });
  }

  /** A long queue is no failure while the database answers others. */
  async #waitInQueue<Value>(wanted: Promise<Value>, since: number): Promise<Value> {
    for (;;) {
      const left = Math.max(since, this.#answeredAt) + queryTimeout - performance.now();
      if (left <= 0) throw new Error(`the pool gave no connection in ${queryTimeout / 1000} s`);
      const value = await within(wanted, left, () => undefined);
      if (value) return value;
    }
  }
}
