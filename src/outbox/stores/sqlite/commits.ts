import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { shielded } from '../../../client/observe/events.js';
import { storeFailed } from '../../errors.js';
import { lockTimeout } from '../storage.js';
import { isBusy, isTableMissing, loadDriver, type Query } from './driver.js';
import { DatabaseFile, type Location } from './file.js';

/** Bounds how long one commit blocks the process. */
const mostInGroup = 500;

interface Task {
  readonly work: (query: Query) => unknown;
  readonly since: number;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
}

/** Runs work on a database file. All the writes of one turn of the event loop share a commit, and so one fsync. */
export class Commits {
  readonly #location: Location;
  #file: DatabaseFile | undefined;
  #tasks: Task[] = [];
  #draining = false;

  constructor(location: Location) {
    this.#location = location;
  }

  /** `work` may run more than once, if the file is locked. What is `urgent` does not wait for a burst of other writes. */
  write<Result>(work: (query: Query) => Result, urgent = false): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#tasks[urgent ? 'unshift' : 'push']({
        work,
        since: performance.now(),
        resolve: resolve as Task['resolve'],
        reject,
      });
      if (!this.#draining) void this.#drain();
    });
  }

  async read<Result>(work: (query: Query) => Result): Promise<Result> {
    // A caller that polls in a loop must not starve the timers.
    await nextTurn();
    return this.#transact(false, work, performance.now());
  }

  release(): void {
    shielded(() => this.#file?.close());
    this.#file = undefined;
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    let lastCommit = 0;
    while (this.#tasks.length > 0) {
      await nextTurn();
      const group = this.#tasks.splice(0, mostInGroup);
      const since = Math.max(lastCommit, Math.min(...group.map((task) => task.since)));
      if (await this.#commit(group, since)) lastCommit = performance.now();
    }
    this.#draining = false;
  }

  async #commit(group: readonly Task[], since: number): Promise<boolean> {
    try {
      const results = await this.#transact(true, (query) => group.map(({ work }) => work(query)), since);
      group.forEach(({ resolve }, index) => resolve(results[index]));
      return true;
    } catch (error) {
      for (const { reject } of group) reject(error as Error);
      return false;
    }
  }

  async #transact<Result>(writes: boolean, work: (query: Query) => Result, since: number): Promise<Result> {
    for (let hasReopened = false; ;) {
      try {
        if (this.#file?.isGone) this.release();
        const file = this.#file ?? (await this.#open());
        // What a failed checkpoint could not copy stays in the log, for the next one.
        if (writes) shielded(() => file.checkpoint());
        return file.transact(writes, work);
      } catch (error) {
        // Opening the file again makes the tables again.
        if (isTableMissing(error) && !hasReopened) {
          this.release();
          hasReopened = true;
        } else if (!isBusy(error) || performance.now() - since >= lockTimeout) {
          throw storeFailed(this.#location.path, error);
        }
      }
      // At random, so that processes which take turns at the file do not fall into step.
      await sleep(1 + Math.random() * 4);
    }
  }

  async #open(): Promise<DatabaseFile> {
    const Driver = await loadDriver();
    return (this.#file ??= new DatabaseFile(Driver, this.#location));
  }
}
