import type { Queue } from './queue.js';

/** From this age on, a call frees its slot for other senders and groups. */
export const slowAfter = 1000;

export interface Allocation {
  readonly queue: Queue;
  readonly group: string;
  limit: number;
}

/** Gives each free slot to the queue that has the fewest, and there to the group that has. The earlier one wins a tie. */
export function allocateSlots(queues: Iterable<Queue>, concurrency: number, now: number): Allocation[] {
  const shares: Share[] = [];
  let free = concurrency;
  for (const queue of queues) {
    for (const { startedAt } of queue.running) if (now - startedAt < slowAfter) free--;
    if (queue.groups.size > 0 && queue.pausedUntil <= now) shares.push(new Share(queue, concurrency, now));
  }

  const open = new Set(shares);
  while (free > 0 && open.size > 0) {
    const next = [...open].reduce((least, share) => (share.calls < least.calls ? share : least));
    if (next.take()) free--;
    else open.delete(next);
  }
  return shares.flatMap(({ allocations }) => [...allocations.values()]);
}

/** The calls of one queue: those in flight, and those that it is being given. */
class Share {
  readonly allocations = new Map<string, Allocation>();
  calls = 0;
  readonly #queue: Queue;
  readonly #concurrency: number;
  readonly #callsOf = new Map<string, number>();
  readonly #slowGroups = new Set<string>();

  constructor(queue: Queue, concurrency: number, now: number) {
    this.#queue = queue;
    this.#concurrency = concurrency;
    for (const { row, startedAt } of queue.running) {
      const group = queue.kind === 'pending' ? row.group : '';
      this.#count(group);
      if (now - startedAt >= slowAfter) this.#slowGroups.add(group);
    }
  }

  /** Takes one slot, if a group may have it. */
  take(): boolean {
    const group = this.#nextGroup();
    if (group === undefined) return false;
    this.#count(group);
    const allocation = this.allocations.get(group);
    if (allocation) allocation.limit++;
    else this.allocations.set(group, { queue: this.#queue, group, limit: 1 });
    return true;
  }

  #nextGroup(): string | undefined {
    const { groups, sender, kind } = this.#queue;
    let next: string | undefined;
    let fewest = sender.ordered && kind === 'pending' ? 1 : Infinity;
    for (const group of groups.keys()) {
      const calls = this.#callsOf.get(group) ?? 0;
      if (calls === 0) return group;
      // So the groups that hang hold the sender's `concurrency` between them, and beyond that one call each.
      const isFull = this.#slowGroups.has(group) && this.calls >= this.#concurrency;
      if (calls < fewest && !isFull) [next, fewest] = [group, calls];
    }
    return next;
  }

  #count(group: string): void {
    this.calls++;
    this.#callsOf.set(group, (this.#callsOf.get(group) ?? 0) + 1);
  }
}
