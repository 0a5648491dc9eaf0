import { wholeWait } from '../stores/rows.js';
import type { Round, RoundResult } from '../stores/storage.js';
import type { Queue } from './queue.js';

const minInterval = 4;
const maxInterval = 512;

/** The part of a round that looks for work. */
export type Search = Pick<Round, 'promotions' | 'polls' | 'scans'>;

/**
 * Keeps the queues informed. The store is polled for all senders at once: soon after any news, and half as often after
 * each poll. Polling alone finds retries, delayed items, committed transactions and the items of other processes.
 */
export class Poller {
  readonly #queues: readonly Queue[];
  /** The queue of pending items for each sender. */
  readonly #pending: ReadonlyMap<string, Queue>;
  /** The senders with items whose wait is over. */
  readonly #toPromote = new Set<string>();
  #polledAt = -Infinity;
  #interval = minInterval;
  #heldUntil = -Infinity;
  /** Something has changed since the last poll began. */
  #isStale = true;

  constructor(queues: readonly Queue[]) {
    this.#queues = queues;
    this.#pending = new Map(queues.filter(({ kind }) => kind === 'pending').map((queue) => [queue.name, queue]));
  }

  get nextPollAt(): number {
    return this.#polledAt + this.#interval;
  }

  /** An item has fallen due, or is about to. One that was put back for `wait` still counts as due. */
  expect(wait = 0): void {
    if (wait > 0) this.#heldUntil = Math.max(this.#heldUntil, performance.now() + wholeWait(wait));
    this.#interval = minInterval;
    this.#isStale = true;
  }

  /** Items have been taken or written. */
  changed(): void {
    this.#isStale = true;
  }

  /** Whether nothing is due. If only another poll can tell, that is brought forward. */
  confirmEmpty(): boolean {
    if (this.#toPromote.size > 0 || !this.#queues.every(({ isEmpty }) => isEmpty)) return false;
    if (this.#isStale || this.#polledAt < this.#heldUntil) this.expect();
    return !this.#isStale;
  }

  plan(now: number): Search {
    const isDue = now >= this.nextPollAt && this.#toPromote.size === 0;
    const queues = [...this.#pending.values()];
    for (const queue of queues) {
      if (this.#toPromote.has(queue.name)) queue.askForLap(true);
      else if (isDue) queue.askForLap(this.#isStale);
    }
    if (isDue)
      [this.#polledAt, this.#interval, this.#isStale] = [now, Math.min(2 * this.#interval, maxInterval), false];
    return {
      promotions: [...this.#toPromote],
      polls: isDue ? [...this.#pending.keys()] : [],
      scans: queues.flatMap((queue) => queue.takeScan(now) ?? []),
    };
  }

  learn({ scans }: Search, { promoted, due, scanned }: RoundResult, now: number): void {
    this.#toPromote.clear();
    if (promoted > 0) this.expect();
    for (const queue of this.#queues) {
      if (!due.get(queue.name)?.has(queue.kind)) continue;
      if (queue.kind === 'pending') this.#toPromote.add(queue.name);
      else queue.found('');
    }
    scanned.forEach((page, index) => this.#pending.get(scans[index]?.sender ?? '')?.scanned(page, now));
  }

  /** The store has failed. When it is back, live workers get time to renew before their leases are judged. */
  storeFailed(lease: number, now: number): void {
    this.expect();
    for (const queue of this.#queues) if (queue.kind === 'sending') queue.pausedUntil = now + Math.min(lease, 5000);
  }
}
