import { storeFailed } from '../../errors.js';
import { checkVersion } from '../rows.js';
import { lockPatience, type Queryable } from '../storage.js';
import { layTables, readVersion, rowsOf, storeName } from './tables.js';

/** A `pg.Pool` fits. */
export interface Pool {
  connect(): PromiseLike<unknown>;
}

interface Emitter {
  on?(event: 'error', listener: () => void): unknown;
  off?(event: 'error', listener: () => void): unknown;
}

interface Connection extends Queryable, Emitter {
  release(destroy?: boolean): void;
}

/** How long the database may be silent. */
const patience = 2 * lockPatience;

/**
 * These hold whatever the database's defaults are, and end with the transaction. The idle limit frees the locks of a
 * frozen worker. Every statement here is best served by an index, though a queue's statistics seldom say so.
 */
const begin = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = ${lockPatience};
  SET LOCAL idle_in_transaction_session_timeout = ${patience};
  SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off;
  SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

function ignore(): void {}

const guardedPools = new WeakSet<Pool>();

/** Transactions on the user's pool, each of which ends in bounded time. */
export class Transactions {
  readonly #pool: Pool;
  #laying: Promise<void> | undefined;
  #answeredAt = 0;

  constructor(pool: Pool & Emitter) {
    this.#pool = pool;
    // A pool reports the end of an idle connection as an 'error', which would end the process if nobody listened.
    if (!guardedPools.has(pool)) pool.on?.('error', ignore);
    guardedPools.add(pool);
  }

  async run<Result>(writes: boolean, work: (client: Queryable) => Promise<Result>): Promise<Result> {
    await this.#layTables();
    return this.#transact(writes, async (client) => {
      // Each time, since a newer release may migrate the tables while this one runs.
      checkVersion((await rowsOf(client, `${begin}; ${readVersion}`))[0]?.version, storeName);
      return work(client);
    });
  }

  /** Runs `work` in the caller's transaction. */
  async join<Result>(client: Queryable, work: (client: Queryable) => Promise<Result>): Promise<Result> {
    try {
      // Callers may hold every connection of the pool while they wait for this.
      const laid = this.#layTables().then(() => true);
      if (!(await within(laid, 1000, () => false))) await layTables(client);
      return await within(work(client), patience, silence);
    } catch (error) {
      throw storeFailed(storeName, error, error instanceof Silence ? 'unknown' : 'none');
    }
  }

  #layTables(): Promise<void> {
    return (this.#laying ??= this.#transact(false, async (client) => {
      await client.query(begin);
      await layTables(client);
    }).catch((error: unknown) => {
      this.#laying = undefined;
      throw error;
    }));
  }

  async #transact<Result>(writes: boolean, work: (client: Queryable) => Promise<Result>): Promise<Result> {
    let connection: Connection | undefined;
    let phase: 'work' | 'commit' | 'done' = 'work';
    try {
      connection = await this.#connect();
      connection.on?.('error', ignore);
      const result = await within(work(connection), patience, silence);
      phase = 'commit';
      await within(connection.query('COMMIT'), patience, silence);
      phase = 'done';
      this.#answeredAt = performance.now();
      return result;
    } catch (error) {
      throw storeFailed(storeName, error, writes && phase === 'commit' ? 'unknown' : 'none');
    } finally {
      // Destroying the connection rolls back, also where a ROLLBACK would get no answer.
      if (phase === 'done') connection?.off?.('error', ignore);
      connection?.release(phase !== 'done');
    }
  }

  /** A long queue for the pool is no failure while it moves. */
  async #connect(): Promise<Connection> {
    const asked = Promise.resolve(this.#pool.connect() as PromiseLike<Connection>);
    for (let left = patience; left > 0; left = this.#answeredAt + patience - performance.now()) {
      const connection = await within(asked, left, () => undefined);
      if (connection) return connection;
    }
    asked.then((late) => late.release(), ignore);
    throw new Error(`the pool gave no connection in ${patience / 1000} s`);
  }
}

class Silence extends Error {}

function silence(): never {
  throw new Silence(`it did not answer in ${patience / 1000} s`);
}

async function within<Result, Late>(work: PromiseLike<Result>, time: number, late: () => Late): Promise<Result | Late> {
  let timer: NodeJS.Timeout | undefined;
  // After the sockets have been read, so that a stall of our own is not taken for the database's.
  const ranOut = new Promise((resolve) => (timer = setTimeout(() => setImmediate(resolve), time)));
  try {
    return await Promise.race([work, ranOut.then(late)]);
  } finally {
    clearTimeout(timer);
  }
}
