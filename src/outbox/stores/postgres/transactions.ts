import { storeFailed } from '../../errors.js';
import { checkVersion } from '../rows.js';
import { lockPatience, type Queryable } from '../storage.js';
import { layTables, rowsOf, storeName } from './tables.js';
import { Turns, type Turn } from './turns.js';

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

const versionIn = (schema: string): string => `SELECT version FROM ${schema}.got_through_outbox_version`;

type Purpose = 'read' | 'write' | 'round';
export type Work<Result> = (client: Queryable, schema: string) => Promise<Result>;

function ignore(): void {}

const guardedPools = new WeakSet<Pool>();

/** Transactions on the user's pool, each of which ends in bounded time. */
export class Transactions {
  readonly #pool: Pool;
  /** Keeps a burst of adds out of the pool's queue, where a worker's renewals would wait behind it. */
  readonly #turns = new Turns(8);
  #laying: Promise<string> | undefined;
  #answeredAt = 0;

  constructor(pool: Pool & Emitter) {
    this.#pool = pool;
    // A pool reports the end of an idle connection as an 'error', which would end the process if nobody listened.
    if (!guardedPools.has(pool)) pool.on?.('error', ignore);
    guardedPools.add(pool);
  }

  async run<Result>(purpose: Purpose, work: Work<Result>): Promise<Result> {
    const schema = await this.#layTables();
    return this.#transact(purpose, async (client) => {
      // Each time, since a newer release may migrate the tables while this one runs.
      checkVersion((await rowsOf(client, `${begin}; ${versionIn(schema)}`))[0]?.version, storeName);
      return work(client, schema);
    });
  }

  /** Runs `work` in the caller's transaction, whose search path may be another. */
  async join<Result>(client: Queryable, work: Work<Result>): Promise<Result> {
    const joined = async (laid: string | undefined): Promise<Result> => {
      const schema = laid ?? (await layTables(client, true));
      // A snapshot that is older than the tables does not show the row.
      const [row] = await rowsOf(client, versionIn(schema));
      if (row) checkVersion(row.version, storeName);
      return work(client, schema);
    };
    try {
      // Callers may hold every connection of the pool while they wait for this.
      const laid = await within(this.#layTables(), 1000, () => undefined);
      return await within(joined(laid), patience, silence);
    } catch (error) {
      // The caller's own loop knows a serialization failure or a deadlock by its code.
      if (/^40/.test(String((Object(error) as { code?: unknown }).code))) throw error;
      throw storeFailed(storeName, error, error instanceof Silence ? 'unknown' : 'none');
    }
  }

  #layTables(): Promise<string> {
    return (this.#laying ??= this.#transact('read', async (client) => {
      await client.query(begin);
      return layTables(client, false);
    }).catch((error: unknown) => {
      this.#laying = undefined;
      throw error;
    }));
  }

  async #transact<Result>(purpose: Purpose, work: (client: Queryable) => Promise<Result>): Promise<Result> {
    const turn = purpose === 'round' ? undefined : this.#turns.take();
    let connection: Connection | undefined;
    let phase: 'work' | 'commit' | 'done' = 'work';
    try {
      connection = await this.#connect(turn);
      connection.on?.('error', ignore);
      const result = await within(work(connection), patience, silence);
      phase = 'commit';
      await within(connection.query('COMMIT'), patience, silence);
      phase = 'done';
      this.#answeredAt = performance.now();
      return result;
    } catch (error) {
      throw storeFailed(storeName, error, purpose !== 'read' && phase === 'commit' ? 'unknown' : 'none');
    } finally {
      // Destroying the connection rolls back, also where a ROLLBACK would get no answer.
      if (phase === 'done') connection?.off?.('error', ignore);
      connection?.release(phase !== 'done');
      turn?.leave();
    }
  }

  async #connect(turn: Turn | undefined): Promise<Connection> {
    const since = performance.now();
    if (turn) await this.#whileItMoves(turn.ready, since);
    const asked = Promise.resolve(this.#pool.connect() as PromiseLike<Connection>);
    return this.#whileItMoves(asked, since).catch((error: unknown) => {
      asked.then((late) => late.release(), ignore);
      throw error;
    });
  }

  /** A long queue is no failure while the database answers others. */
  async #whileItMoves<Value>(wanted: Promise<Value>, since: number): Promise<Value> {
    for (;;) {
      const left = Math.max(since, this.#answeredAt) + patience - performance.now();
      if (left <= 0) throw new Error(`the pool gave no connection in ${patience / 1000} s`);
      const value = await within(wanted, left, () => undefined);
      if (value) return value;
    }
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
