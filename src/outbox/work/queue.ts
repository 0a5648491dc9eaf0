import type { CheckedSender } from '../options.js';
import type { ClaimRequest } from '../stores/storage.js';

const minPollInterval = 4;
const maxPollInterval = 512;
const pauseAfterRefusals = 10;
/** From this age on, a call counts only against its own queue's limit, and frees its slot for other queues. */
export const slowAfter = 1000;

/**
 * The items of one sender in one state. The store is polled for them: often after any activity, and half as often
 * after each poll that comes back short. Polling alone finds retries, delayed items, committed transactions and the
 * items of other processes.
 */
export class Queue {
  readonly name: string;
  readonly sender: CheckedSender;
  readonly state: ClaimRequest['state'];
  #nextPollAt = 0;
  #pollInterval = minPollInterval;
  #refusals = 0;

  constructor(name: string, sender: CheckedSender, state: ClaimRequest['state']) {
    this.name = name;
    this.sender = sender;
    this.state = state;
  }

  get nextPollAt(): number {
    return this.#nextPollAt;
  }

  /** An item has come into the queue, or is about to. */
  expect(): void {
    this.#nextPollAt = 0;
    this.#pollInterval = minPollInterval;
  }

  polled(wanted: number, got: number, now: number): void {
    if (got > 0) this.#pollInterval = minPollInterval;
    if (got >= wanted) return;
    // Rounded to a multiple of the interval, so that idle queues are polled in one transaction.
    this.#nextPollAt = (Math.floor(now / this.#pollInterval) + 1) * this.#pollInterval;
    this.#pollInterval = Math.min(2 * this.#pollInterval, maxPollInterval);
  }

  /** The store has failed. When it is back, live workers get time to renew before their leases are judged. */
  storeFailed(lease: number, now: number): void {
    if (this.state === 'sending') this.#nextPollAt = now + Math.min(lease, 5000);
  }

  /** Refusals take no time, so a run of them would spin. The pause is brief: the next item may be for another server. */
  tried(refused: boolean, concurrency: number, now: number): void {
    this.#refusals = refused ? this.#refusals + 1 : 0;
    if (this.#refusals >= concurrency) this.#nextPollAt = now + pauseAfterRefusals;
  }
}

export function queuesOf(senders: ReadonlyMap<string, CheckedSender>): Queue[] {
  return [...senders].flatMap(([name, sender]) => [
    new Queue(name, sender, 'sending'),
    new Queue(name, sender, 'pending'),
    ...(sender.find ? [new Queue(name, sender, 'unknown')] : []),
  ]);
}

export interface Running {
  readonly queue: Queue;
  readonly startedAt: number;
}

/** Gives each free slot to the due queue that has the fewest. An earlier queue wins a tie. */
export function allocateSlots(
  queues: readonly Queue[],
  running: readonly Running[],
  concurrency: number,
  now: number,
): Map<Queue, number> {
  const ofQueue = new Map<Queue, number>();
  const count = (counts: Map<Queue, number>, key: Queue): unknown => counts.set(key, (counts.get(key) ?? 0) + 1);
  let free = concurrency;
  for (const { queue, startedAt } of running) {
    count(ofQueue, queue);
    if (now - startedAt < slowAfter) free--;
  }

  const due = queues.filter((queue) => queue.nextPollAt <= now);
  const allocated = new Map<Queue, number>();
  for (; free > 0; free--) {
    let next: Queue | undefined;
    for (const queue of due) {
      if ((ofQueue.get(queue) ?? 0) < (next ? (ofQueue.get(next) ?? 0) : concurrency)) next = queue;
    }
    if (!next) break;

    count(ofQueue, next);
    count(allocated, next);
  }
  return allocated;
}
