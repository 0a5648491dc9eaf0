import type { Telemetry } from '../client/observe/telemetry.js';
import type { Duration } from '../policy/vocabulary.js';
import type { OutboxStore, Queryable } from './stores/storage.js';
import type { ItemState, OutboxEvent, OutboxItem, Resolution } from './vocabulary.js';

export interface SendContext {
  /** The item's. It is the same on every try, so it suits an idempotency key. */
  readonly id: string;
  /** Pass it to the call. */
  readonly signal: AbortSignal;
}

/** How one kind of item is delivered. */
export interface Sender<Data = unknown> {
  /** Makes one write, through a got-through client, and lets its error through. */
  readonly send: (data: Data, context: SendContext) => unknown;
  /** Repeating `send` does no harm for this long after the first try, as when the provider keeps keys for a day. */
  readonly safeFor?: Duration | undefined;
  /** Looks for an item whose fate is unknown. Anything truthy makes it delivered; a miss proves nothing. */
  readonly find?: ((data: Data, context: SendContext) => unknown) | undefined;
  /** Each group's items go one at a time, in the order added. One that is pending or unknown holds the rest of its group. */
  readonly ordered?: boolean | undefined;
  /** Picks what to keep of what `send` resolved to, as `item.result`. It must be JSON's own values. */
  readonly result?: ((value: AnyData) => unknown) | undefined;
}

// With `unknown`, `find` would have to repeat the type that `send` gives its data, and `result` the type of its value.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type AnyData = any;

export type AnySenders = Readonly<Record<string, Sender<AnyData>>>;

/** Each sender's name, with the type of its data. */
export type DataOf<Senders> = {
  [Name in keyof Senders]: Senders[Name] extends { send: (data: infer Data, context: SendContext) => unknown }
    ? Data
    : never;
};

export interface OutboxOptions<Senders = AnySenders> {
  /** `sqliteStore(path)` or `postgresStore(pool)`. */
  store: OutboxStore;
  senders: Senders;
  /** Calls at once. One that has run for a second frees its slot for other senders and groups. Default 10. */
  concurrency?: number | undefined;
  /** How long a worker may be silent before its items are taken for cut off. Default `'30s'`. */
  lease?: Duration | undefined;
  /** The waits between tries. By default there are eleven, from 5 s to a day. */
  schedule?: readonly Duration[] | undefined;
  /** How long delivered and dead items stay, and so how long their ids are remembered. Default `'30d'`. */
  keep?: Duration | undefined;
  /** A listener that throws changes nothing. */
  onEvent?: ((event: OutboxEvent) => unknown) | undefined;
  /** See `got-through/otel`. */
  telemetry?: Telemetry | undefined;
}

export interface AddOptions {
  /** An id that the store has already adds nothing. Default: a UUID. */
  id?: string | undefined;
  /** How long the first try waits. */
  delay?: Duration | undefined;
  /** Such as a customer's id. A sender's groups share its slots evenly. */
  group?: string | undefined;
  /** An item that has not been sent within this time is dead. */
  expiresIn?: Duration | undefined;
  /** A `pg` client in an open transaction, or what `fromPrisma` and the like give. The item commits or rolls back with it. */
  transaction?: Queryable | undefined;
}

export interface ListOptions {
  state: ItemState;
  /** Default 1,000. */
  limit?: number | undefined;
  /** The id of the last item of the page before. */
  after?: string | undefined;
}

/** `Data` has each sender's name, with the type of its data. The functions are bound, so they can be passed around alone. */
export interface Outbox<Data = AnyData> extends AsyncDisposable {
  /** The item is on disk when this resolves. `added` is false if its id was there already. */
  readonly add: <Name extends keyof Data & string>(
    sender: Name,
    data: Data[Name],
    options?: AddOptions,
  ) => Promise<{ id: string; added: boolean }>;
  /** Begins to deliver, and keeps the process alive until `close`. */
  readonly start: () => void;
  /** Delivers what is due, and then resolves. After `within` it takes no more, and lets the calls in flight end. */
  readonly drain: (options?: { within?: Duration | undefined }) => Promise<void>;
  /** Takes no more items, lets the calls in flight end, and records their results. Close the clients after it. */
  readonly close: () => Promise<void>;
  readonly get: (id: string) => Promise<OutboxItem | undefined>;
  /** The items in one state, oldest first. */
  readonly list: (options: ListOptions) => Promise<OutboxItem[]>;
  readonly counts: () => Promise<Record<ItemState, number>>;
  /** Decides on an item that is unknown or dead. `'resend'` starts its schedule anew. */
  readonly resolve: (id: string, resolution: Resolution) => Promise<void>;
  /** Makes a pending item dead, and says whether it did. One whose earlier try is in doubt becomes unknown instead. */
  readonly cancel: (id: string) => Promise<boolean>;
}
