import { storeFailed } from '../../errors.js';
import { checkVersion } from '../rows.js';
import { lockTimeout, type Queryable } from '../storage.js';
import { ensureTables, rowsOf, storeName } from './tables.js';
import { Semaphore, type Permit } from './semaphore.js';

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

/** How long the database may take to answer. */
const queryTimeout = 2 * lockTimeout;

/**
 * These hold whatever the database's defaults are, and end with the transaction. The idle limit frees the locks of a
 * frozen worker. Every statement here is best served by an index, though a queue's statistics seldom say so.
 */
const begin = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = ${lockTimeout};
  SET LOCAL idle_in_transaction_session_timeout = ${queryTimeout};
  SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off;
  SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

const versionIn = (schema: string): string => `SELECT version FROM ${schema}.got_through_outbox_version`;

type Purpose = 'read' | 'write' | 'round';
export type Work<Result> = (client: Queryable, schema: string) => Promise<Result>;

function ignore(): void {}

const guardedPools = new WeakSet<Pool>();

/** Transactions on the user's pool, each of which ends in bounded time. */
export class Transactions {
  readonly #pool: Pool;
  /** Keeps a burst of adds out of the pool's queue, where a worker's renewals would wait behind it. */
  readonly #semaphore = new Semaphore(8);
  #schema: Promise<string> | undefined;
  #answeredAt = 0;

  constructor(pool: Pool & Emitter) {
    this.#pool = pool;
    // A pool reports the end of an idle connection as an 'error', which would end the process if nobody listened.
    if (!guardedPools.has(pool)) pool.on?.('error', ignore);
    guardedPools.add(pool);
  }

  async run<Result>(purpose: Purpose, work: Work<Result>): Promise<Result> {
    const schema = await this.#ensureTables();
    return this.#transact(purpose, async (client) => {
      // Checked in every transaction, since a newer release may migrate the tables while this one runs.
      checkVersion((await rowsOf(client, `${begin}; ${versionIn(schema)}`))[0]?.version, storeName);
      return work(client, schema);
    });
  }

  /** Runs `work` in the caller's transaction, whose search path may be another. */
  async join<Result>(client: Queryable, work: Work<Result>): Promise<Result> {
    const joined = async (knownSchema: string | undefined): Promise<Result> => {
      const schema = knownSchema ?? (await ensureTables(client, true));
      // A snapshot that is older than the tables does not show the row.
      const [row] = await rowsOf(client, versionIn(schema));
      if (row) checkVersion(row.version, storeName);
      return work(client, schema);
    };
    try {
      // The wait is short, since callers that wait here may be holding every connection of the pool.
      const knownSchema = await within(this.#ensureTables(), 1000, () => undefined);
      return await within(joined(knownSchema), queryTimeout, throwTimeout);
    } catch (error) {
      // The caller's own loop knows a serialization failure or a deadlock by its code.
      if (/^40/.test(String((Object(error) as { code?: unknown }).code))) throw error;
      throw storeFailed(storeName, error, error instanceof QueryTimeout ? 'unknown' : 'none');
    }
  }

  #ensureTables(): Promise<string> {
    return (this.#schema ??= this.#transact('read', async (client) => {
      await client.query(begin);
      return ensureTables(client, false);
    }).catch((error: unknown) => {
      this.#schema = undefined;
      throw error;
    }));
  }

  async #transact<Result>(purpose: Purpose, work: (client: Queryable) => Promise<Result>): Promise<Result> {
    const permit = purpose === 'round' ? undefined : this.#semaphore.acquire();
    let connection: Connection | undefined;
    let phase: 'work' | 'commit' | 'done' = 'work';
    try {
      connection = await this.#connect(permit);
      connection.on?.('error', ignore);
      const result = await within(work(connection), queryTimeout, throwTimeout);
      phase = 'commit';
      await within(connection.query('COMMIT'), queryTimeout, throwTimeout);
      phase = 'done';
      this.#answeredAt = performance.now();
      return result;
    } catch (error) {
      throw storeFailed(storeName, error, purpose !== 'read' && phase === 'commit' ? 'unknown' : 'none');
    } finally {
      // Destroying the connection rolls back, also where a ROLLBACK would get no answer.
      if (phase === 'done') connection?.off?.('error', ignore);
      connection?.release(phase !== 'done');
      permit?.release();
    }
  }

  async #connect(permit: Permit | undefined): Promise<Connection> {
    const since = performance.now();
    if (permit) await this.#waitInQueue(permit.ready, since);
    const asked = Promise.resolve(this.#pool.connect() as PromiseLike<Connection>);
    return this.#waitInQueue(asked, since).catch((error: unknown) => {
      asked.then((late) => late.release(), ignore);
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

class QueryTimeout extends Error {}

function throwTimeout(): never {
  throw new QueryTimeout(`it did not answer in ${queryTimeout / 1000} s`);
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
