import type { ItemState } from '../vocabulary.js';

/** Where an outbox keeps its items. `sqliteStore` and `postgresStore` make one. */
export interface OutboxStore {
  readonly engine: 'sqlite' | 'postgres';
  /** @internal For one outbox. Nothing is reached before its first use. */
  open(): Storage;
}

/** A `pg` client fits. */
export interface Queryable {
  query(text: string, values?: unknown[]): PromiseLike<unknown>;
}

/** Keeps every sum of times a whole number that both engines hold exactly. */
export const longestWait = 100 * 365.25 * 86_400_000;

/** How long a store waits for someone else's lock. */
export const lockTimeout = 5000;

export interface NewItem {
  readonly id: string;
  readonly sender: string;
  /** JSON. */
  readonly data: string;
  readonly delay: number;
  readonly group?: string | undefined;
  readonly expiresIn?: number | undefined;
}

/** What a worker may change of an item. */
export interface ItemProgress {
  readonly state: ItemState;
  readonly tries: number;
  /** How often in a row our own protection refused it. */
  readonly refusals: number;
  /** How often `find` was asked. */
  readonly searches: number;
  /** How many of its tries in a row were cut off. */
  readonly crashes: number;
  /** One of its tries may have been acted on. No later failure undoes that. */
  readonly inDoubt: boolean;
  /** A POST that is harmless to repeat may have been acted on. That limits no try, but the item cannot be called dead. */
  readonly harmlessDoubt: boolean;
  /** An `ItemError`, as JSON. */
  readonly error: string | undefined;
  /** JSON. */
  readonly result: string | undefined;
}

/** Times are Unix milliseconds, by the store's clock. */
export interface Row extends ItemProgress, Pick<NewItem, 'id' | 'sender' | 'data'> {
  /** Empty for an item that was given none. */
  readonly group: string;
  readonly expiresAt: number | undefined;
  /** Grows with each item that is added. */
  readonly seq: number;
  readonly addedAt: number;
  readonly firstTriedAt: number;
  /** The `safeFor` of the sender that made the try in doubt, which a later deploy may have changed. */
  readonly safeFor: number;
  /** Pending: its next try. Sending: the end of its lease. Unknown: its next search, if any. Otherwise: when it ended. */
  readonly dueAt: number | undefined;
}

/** The items that need a worker: to be sent, because their lease has ended, to be searched for, or because they have expired. */
export type QueueKind = 'pending' | 'sending' | 'unknown' | 'expired';

/** Asks for items of one sender and kind that are due, oldest first. */
export interface ClaimRequest {
  readonly sender: string;
  readonly kind: QueueKind;
  /** Only for pending items, as is `ordered`, which asks for the group's first item if none of the group is out. */
  readonly group: string;
  readonly ordered: boolean;
  readonly safeFor: number;
  readonly limit: number;
}

/** Asks for the names of a sender's groups that have a ready item, in the order of their bytes. */
export interface Scan {
  readonly sender: string;
  readonly ordered: boolean;
  readonly from: string;
  readonly limit: number;
}

export interface ScanResult {
  readonly groups: readonly string[];
  /** How many ordered groups were left out, because an earlier item holds them. */
  readonly held: number;
  /** The first group of the next page, if there is one. */
  readonly next: string | undefined;
}

export interface LeasedItem {
  readonly id: string;
  /** The id of the claim. It no longer matches the item's once anyone else has claimed or changed the item. */
  readonly lease: string;
}

/** Written only if the lease is still the item's, or if this very try is what left the item unknown. */
export interface Change extends ItemProgress, LeasedItem {
  /** Milliseconds until the item is due. Unset if it never will be. */
  readonly wait: number | undefined;
}

/** One transaction of a worker. A result and the claim that takes its slot commit together. */
export interface Round {
  readonly changes: readonly Change[];
  readonly renewals: readonly LeasedItem[];
  /** A pending item that is claimed becomes `sending`, and counts a try. */
  readonly claimRequests: readonly ClaimRequest[];
  /** Ids not to claim: the worker has them already. */
  readonly busy: readonly string[];
  readonly lease: string;
  readonly leaseFor: number;
  /** Senders whose pending items become ready if their wait is over. Only ready items are scanned and claimed. */
  readonly promotions: readonly string[];
  /** Senders of whom to say which kinds are due. */
  readonly polls: readonly string[];
  readonly scans: readonly Scan[];
}

export interface RoundResult {
  readonly now: number;
  /** The ids of the changes and renewals that were written. */
  readonly written: ReadonlySet<string>;
  /** The rows for each claim request, in order. */
  readonly claimed: ReadonlyArray<readonly Row[]>;
  readonly promoted: number;
  /** For each sender that was polled. `pending` means that a promotion is due. */
  readonly due: ReadonlyMap<string, ReadonlySet<QueueKind>>;
  /** For each scan, in order. */
  readonly scanned: readonly ScanResult[];
  /** The answer to the commit was lost, so all of this happened or none of it. */
  readonly unconfirmed?: Error | undefined;
}

export type Counts = Record<ItemState, number>;

/** A store decides nothing. What it writes is synced before it answers, and it fails only with errors of ours. */
export interface Storage {
  /** False if the id was there already. */
  add(item: NewItem, transaction: Queryable | undefined): Promise<boolean>;
  round(round: Round): Promise<RoundResult>;
  get(id: string): Promise<Row | undefined>;
  list(state: ItemState, afterSeq: number, limit: number): Promise<Row[]>;
  /** A state that was not asked for may read 0. */
  count(states: readonly ItemState[]): Promise<Counts>;
  /** Of the oldest item that is pending or sending, or 0. */
  oldestAge(): Promise<number>;
  /** Moves an unknown or dead item to `state`, and says whether it did. */
  resolve(id: string, state: ItemState): Promise<boolean>;
  /** Makes a pending item dead, or unknown if it is in doubt, and gives that state. */
  cancel(id: string, error: string): Promise<ItemState | undefined>;
  /** Deletes up to `limit` items of each of these senders that ended more than `keep` ago, and says how many. */
  prune(senders: readonly string[], keep: number, limit: number): Promise<number>;
  /** Lets go of what it holds open. A later use opens it again. */
  release(): void;
}
