import { closeSync, openSync, statSync } from 'node:fs';
import { shielded } from '../../../client/observe/events.js';
import { checkVersion } from '../rows.js';
import { queryOn, type Handle, type Query } from './driver.js';
import { tables } from './tables.js';

export const inMemory = ':memory:';
const logBytes = 4_000_000;

/** `fullfsync` is for macOS, whose plain fsync stops at the drive's cache. */
const pragmas = `
  PRAGMA busy_timeout = 0; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
  PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = ${logBytes}`;

/** One open database. It never waits for a lock, since that would block the process: it throws. */
export class DatabaseFile {
  readonly #path: string;
  readonly #connect: () => Handle;
  readonly #handle: Handle;
  readonly #query: Query;
  #checkpointer: Handle | undefined;

  constructor(Driver: new (path: string) => Handle, path: string) {
    if (path !== inMemory) createPrivately(path);
    this.#path = path;
    this.#connect = () => connect(new Driver(path));
    this.#handle = this.#connect();
    this.#query = queryOn(this.#handle);
    const missing = (): boolean =>
      this.#query("SELECT 1 FROM sqlite_master WHERE name = 'got_through_outbox_version'").length === 0;
    try {
      if (missing()) this.#within('BEGIN IMMEDIATE', () => missing() && this.#handle.exec(tables));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  transact<Result>(writes: boolean, work: (query: Query) => Result): Result {
    return this.#within(writes ? 'BEGIN IMMEDIATE' : 'BEGIN', () => {
      // Checked in every transaction, since a newer release may migrate the tables while this one runs.
      checkVersion(this.#query('SELECT version FROM got_through_outbox_version')[0]?.version, this.#path);
      return work(this.#query);
    });
  }

  /**
   * Copies a long log into the database. Up to SQLite 3.51.2, a checkpoint can lose pages if another connection
   * commits just as it begins. So SQLite's own are off, and ours runs on a second connection while the first keeps
   * every writer out.
   */
  checkpoint(): void {
    if (this.#path === inMemory || statSync(`${this.#path}-wal`).size <= logBytes) return;
    const checkpointer = (this.#checkpointer ??= this.#connect());
    this.#within('BEGIN IMMEDIATE', () => checkpointer.exec('PRAGMA wal_checkpoint(PASSIVE)'));
  }

  close(): void {
    this.#checkpointer?.close();
    this.#handle.close();
  }

  #within<Result>(begin: string, work: () => Result): Result {
    this.#handle.exec(begin);
    try {
      const result = work();
      this.#handle.exec('COMMIT');
      return result;
    } catch (error) {
      // After some errors SQLite has rolled back by itself, and this fails.
      shielded(() => this.#handle.exec('ROLLBACK'));
      throw error;
    }
  }
}

function connect(handle: Handle): Handle {
  try {
    handle.exec(pragmas);
    return handle;
  } catch (error) {
    handle.close();
    throw error;
  }
}

/** Items hold such things as reset links. An existing file is not opened: closing it would drop SQLite's locks. */
function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    if (statSync(path).isDirectory()) throw new Error('it is a folder', { cause: error });
  }
}
