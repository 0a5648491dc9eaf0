import type { Settings } from '../options.js';
import type { Storage } from '../stores/storage.js';
import { WakeableTimer } from './wakeable-timer.js';
import type { Reporter } from './reporter.js';

const pruneAtOnce = 500;

/** What a worker does beside sending: it deletes old items, and reports the backlog. */
export class Maintenance {
  readonly #timers: WakeableTimer[] = [];
  readonly #loops: Array<Promise<void>> = [];
  #stopped = false;

  constructor({ senders, keep }: Settings, storage: Storage, reporter: Reporter) {
    const pause = Math.min(Math.max(keep / 4, 100), 60_000);
    this.#repeat(pause, async () => {
      const pruned = await storage.prune([...senders.keys()], keep, pruneAtOnce);
      return pruned < pruneAtOnce ? pause : 0;
    });
    if (!reporter.hasListener) return;
    this.#repeat(1000, async () => {
      const startedAt = performance.now();
      const { pending, sending, unknown } = await storage.count(['pending', 'sending', 'unknown']);
      const oldestAge = await storage.oldestAge();
      reporter.emit({ type: 'backlog', pending, sending, unknown, oldestAge });
      // Postgres counts by reading, so a long backlog is counted less often.
      return Math.min(Math.max(1000, pending / 20), 100 * (performance.now() - startedAt) + 1000, 60_000);
    });
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    for (const timer of this.#timers) timer.wake();
    await Promise.all(this.#loops);
  }

  /** `task` resolves to the wait before its next run. The worker reports a failing store, so errors are dropped here. */
  #repeat(afterFailure: number, task: () => Promise<number>): void {
    const timer = new WakeableTimer();
    const loop = async (): Promise<void> => {
      while (!this.#stopped) {
        const wait = await task().catch(() => afterFailure);
        if (!this.#stopped) await timer.sleepUntil(performance.now() + wait);
      }
    };
    this.#timers.push(timer);
    this.#loops.push(loop());
  }
}
