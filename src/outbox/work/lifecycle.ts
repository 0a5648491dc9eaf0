import { Countdown, systemClock } from '../../policy/time/clock.js';
import type { Settings } from '../options.js';
import type { Storage } from '../stores/storage.js';
import { Worker } from './worker.js';

/** Keeps one worker running from `start` on, and for as long as a `drain` lasts. */
export class Lifecycle {
  readonly #settings: Settings;
  readonly #storage: Storage;
  #worker: Worker | undefined;
  #users = 0;
  readonly #stopping = new Set<Promise<void>>();

  constructor(settings: Settings, storage: Storage) {
    this.#settings = settings;
    this.#storage = storage;
  }

  /** An item has fallen due, or is about to. */
  expect(): void {
    this.#worker?.expect();
  }

  start(): Worker {
    this.#users++;
    return (this.#worker ??= new Worker(this.#settings, this.#storage));
  }

  async drain(within: number | undefined): Promise<void> {
    const worker = this.start();
    let countdown: Countdown | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        worker.idle().then(resolve, reject);
        if (within !== undefined) countdown = new Countdown(systemClock, within, () => resolve());
      });
    } finally {
      countdown?.stop();
      if (--this.#users === 0) await this.stop();
    }
  }

  async stop(): Promise<void> {
    const stopped = this.#worker?.stop();
    this.#worker = undefined;
    if (stopped) this.#stopping.add(stopped);
    try {
      await Promise.all(this.#stopping);
    } finally {
      if (stopped) this.#stopping.delete(stopped);
    }
  }
}
