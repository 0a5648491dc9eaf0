import type { CheckedSender } from '../options.js';
import type { QueueKind, Scan, ScanResult } from '../stores/storage.js';

const pauseAfterRefusals = 10;
/** A scan looks at each ordered group that is held. This pause for each keeps that to a small share of the time. */
const pausePerHeldGroup = 0.2;

export interface Running {
  readonly row: { readonly group: string };
  readonly startedAt: number;
}

/** What a worker knows of the items of one sender and kind. Only pending items are told apart by their group. */
export class Queue {
  readonly name: string;
  readonly sender: CheckedSender;
  readonly kind: QueueKind;
  readonly running = new Set<Running>();
  /** The groups that had an item due when last seen, next in turn first, and whether each has had a turn since. */
  readonly groups = new Map<string, boolean>();
  pausedUntil = 0;
  scanAt = 0;
  readonly #concurrency: number;
  /** The groups are scanned in laps, a page at a time. This is the start of the next page, if a lap is under way. */
  #nextPage: string | undefined;
  #needsLap = false;
  #refusals = 0;

  constructor(name: string, sender: CheckedSender, kind: QueueKind, concurrency: number) {
    this.name = name;
    this.sender = sender;
    this.kind = kind;
    this.#concurrency = concurrency;
  }

  /** Nothing is known to be due, and there is nothing left to scan. */
  get isEmpty(): boolean {
    return this.groups.size === 0 && !this.#needsLap && this.#nextPage === undefined;
  }

  get #pageSize(): number {
    return 256 + this.#concurrency;
  }

  found(group: string): void {
    if (!this.groups.has(group)) this.groups.set(group, false);
  }

  /** A lap that is under way is followed by another only if `isNews`: something may have changed behind it. */
  askForLap(isNews: boolean): void {
    this.#needsLap ||= isNews || this.#nextPage === undefined;
  }

  /** The next page to scan, once the groups at hand have nearly all had their turn. */
  takeScan(now: number): Scan | undefined {
    if (now < this.scanAt || (!this.#needsLap && this.#nextPage === undefined)) return undefined;
    const busy = this.#busyGroups();
    let waiting = 0;
    for (const [group, hadTurn] of this.groups) {
      if (!hadTurn && !busy.has(group) && ++waiting > this.#concurrency) return undefined;
    }
    if (this.#nextPage === undefined) this.#needsLap = false;
    this.#nextPage ??= '';
    return { sender: this.name, ordered: this.sender.ordered, from: this.#nextPage, limit: this.#pageSize };
  }

  scanned({ groups, held, next }: ScanResult, now: number): void {
    this.#nextPage = next;
    this.scanAt = now + held * pausePerHeldGroup;
    for (const group of groups) this.found(group);
    if (this.groups.size <= this.#pageSize) return;
    const busy = this.#busyGroups();
    for (const [group, hadTurn] of this.groups) {
      if (!hadTurn || busy.has(group)) continue;
      this.groups.delete(group);
      this.#needsLap = true;
    }
  }

  /** A group that may have more goes to the back. */
  claimed(group: string, hasMore: boolean): void {
    this.groups.delete(group);
    if (hasMore) this.groups.set(group, true);
  }

  /** Refusals take no time, so a run of them would spin. The pause is brief: the next item may be for another server. */
  tried(refused: boolean, now: number): void {
    this.#refusals = refused ? this.#refusals + 1 : 0;
    if (this.#refusals >= this.#concurrency) this.pausedUntil = now + pauseAfterRefusals;
  }

  #busyGroups(): Set<string> {
    return new Set(Array.from(this.running, ({ row }) => row.group));
  }
}

export function queuesOf(senders: ReadonlyMap<string, CheckedSender>, concurrency: number): Queue[] {
  return [...senders].flatMap(([name, sender]) => {
    const kinds: QueueKind[] = ['sending', 'expired', 'pending', ...(sender.find ? (['unknown'] as const) : [])];
    return kinds.map((kind) => new Queue(name, sender, kind, concurrency));
  });
}
