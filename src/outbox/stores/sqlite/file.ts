import { closeSync, openSync, realpathSync, statSync } from 'node:fs';
import { shielded } from '../../../client/observe/events.js';
import { checkVersion, checkWhole, tableNames, tablesVersion, unfit } from '../version.js';
import { queryOn, type Handle, type Query } from './driver.js';
import { migrations } from './tables.js';

export const inMemory = ':memory:';
const logBytes = 4_000_000;

export interface Location {
  readonly path: string;
  /** Whether the file and its tables may be made or altered. */
  readonly migrate: boolean;
}

/** `fullfsync` is for macOS, whose plain fsync stops at the drive's cache. */
const pragmas = `
  PRAGMA busy_timeout = 0; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
  PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = ${logBytes}`;

const findTables = `SELECT 1 FROM sqlite_master WHERE name IN (${tableNames.map((name) => `'${name}'`).join(', ')})`;
const findVersion = 'SELECT version FROM got_through_outbox_version';

/** One open database. It never waits for a lock, since that would block the process: it throws. */
export class DatabaseFile {
  readonly #path: string;
  /** With links followed, since SQLite keeps the log beside the file itself. Unset in memory. */
  readonly #file: { readonly path: string; readonly inode: number } | undefined;
  readonly #connect: () => Handle;
  readonly #handle: Handle;
  readonly #query: Query;
  #checkpointer: Handle | undefined;

  constructor(Driver: new (path: string) => Handle, { path, migrate }: Location) {
    this.#path = path;
    if (path !== inMemory) {
      if (migrate) createPrivately(path);
      const found = statSync(path);
      if (!found.isFile()) throw new Error(found.isDirectory() ? 'it is a folder' : 'it is not a file');
      this.#file = { path: realpathSync(path), inode: found.ino };
    }
    this.#connect = () => connect(new Driver(path), migrate);
    this.#handle = this.#connect();
    this.#query = queryOn(this.#handle);
    try {
      this.#prepare(migrate);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The file has been deleted or replaced, so what is written here would be lost. */
  get isGone(): boolean {
    const file = this.#file;
    return file !== undefined && statSync(file.path, { throwIfNoEntry: false })?.ino !== file.inode;
  }

  transact<Result>(writes: boolean, work: (query: Query) => Result): Result {
    return this.#within(writes ? 'BEGIN IMMEDIATE' : 'BEGIN', () => {
      // Checked in every transaction, since a newer release may migrate the tables while this one runs.
      checkVersion(this.#query(findVersion)[0]?.version, this.#path);
      return work(this.#query);
    });
  }

  /**
   * Copies a long log into the database. Up to SQLite 3.51.2, a checkpoint can lose pages if another connection
   * commits just as it begins. So SQLite's own are off, and ours runs on a second connection while the first keeps
   * every writer out.
   */
  checkpoint(): void {
    if (!this.#file || statSync(`${this.#file.path}-wal`).size <= logBytes) return;
    const checkpointer = (this.#checkpointer ??= this.#connect());
    this.#within('BEGIN IMMEDIATE', () => checkpointer.exec('PRAGMA wal_checkpoint(PASSIVE)'));
  }

  close(): void {
    this.#checkpointer?.close();
    this.#handle.close();
  }

  /** Brings the tables up to date, in one transaction. */
  #prepare(migrate: boolean): void {
    const version = (): number => {
      const tables = this.#query(findTables).length;
      checkWhole(tables, this.#path);
      return tables === 0 ? 0 : Number(this.#query(findVersion)[0]?.version) || Infinity;
    };
    const found = version();
    if (found >= tablesVersion) return;
    if (!migrate)
      throw unfit(
        this.#path,
        found ? `are version ${found}. An outbox of this release upgrades them.` : 'do not exist.',
      );
    this.#within('BEGIN IMMEDIATE', () => migrations.slice(version()).forEach((sql) => this.#handle.exec(sql)));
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

/** The journal mode is kept in the file, so setting it alters a database that may be someone else's. */
function connect(handle: Handle, migrate: boolean): Handle {
  try {
    handle.exec(migrate ? `${pragmas}; PRAGMA journal_mode = WAL` : pragmas);
    return handle;
  } catch (error) {
    handle.close();
    throw error;
  }
}

/** Items hold such things as reset links. An existing file is not opened: closing it would drop SQLite's locks. */
function createPrivately(path: string): void {
  // Without `x`, a link that leads nowhere yet is followed.
  if (!statSync(path, { throwIfNoEntry: false })) closeSync(openSync(path, 'a', 0o600));
}
