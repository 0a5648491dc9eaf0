export const itemStates = ['pending', 'sending', 'delivered', 'dead', 'unknown'] as const;

/**
 * - `pending`: it waits for its first or next try.
 * - `sending`: a worker has it, so its request may have left.
 * - `delivered`: the server acted.
 * - `dead`: the server did not act, and no try follows.
 * - `unknown`: the server may have acted, and repeating is not safe.
 */
export type ItemState = 'pending' | 'sending' | 'delivered' | 'dead' | 'unknown';

export type Resolution = 'delivered' | 'resend' | 'dead';

/** What is kept of a failure. It holds no secret. */
export interface ItemError {
  readonly name: string;
  readonly code: string;
  readonly message: string;
  readonly status?: number;
  readonly requestId?: string;
}

export interface OutboxItem {
  readonly id: string;
  readonly sender: string;
  readonly group?: string;
  readonly state: ItemState;
  readonly data: unknown;
  /** What the sender's `result` picked, once the item is delivered. */
  readonly result?: unknown;
  /** How often `send` was called, less the calls that were refused here. */
  readonly tries: number;
  readonly addedAt: Date;
  /** When a pending item is tried. */
  readonly dueAt?: Date;
  /** No request leaves after this. */
  readonly expiresAt?: Date;
  /** When it became delivered or dead. */
  readonly endedAt?: Date;
  /** The last failure, if there was one. */
  readonly error?: ItemError;
}

interface AboutItem {
  readonly id: string;
  readonly sender: string;
  readonly group?: string;
  readonly tries: number;
  readonly error?: ItemError;
  /** What `send` threw, as it was. Not enumerable, since someone else's error can hold secrets. */
  readonly cause?: unknown;
}

/** What an outbox reports, each after it is on disk. No event holds an item's data. Times are milliseconds. */
export type OutboxEvent =
  | (AboutItem & { readonly type: 'delivered' | 'dead' | 'unknown' })
  /** The item is pending again, and due after `wait`. */
  | (AboutItem & { readonly type: 'retry'; readonly wait: number })
  /** This worker's result was dropped: its lease had run out, and the item has moved on. */
  | (AboutItem & { readonly type: 'overtaken' })
  /** Of the whole store. `oldestAge` is that of the oldest item that is pending or sending, or 0. */
  | {
      readonly type: 'backlog';
      readonly pending: number;
      readonly sending: number;
      readonly unknown: number;
      readonly oldestAge: number;
    }
  /** The store stopped answering, so nothing new is sent; or it answers again. */
  | { readonly type: 'store'; readonly state: 'down' | 'up'; readonly reason?: string };

/** What `got-through/otel` adds to a `Telemetry` for the outbox. */
export interface OutboxTelemetry {
  onEvent(event: OutboxEvent): void;
  /** Follows one try. The calls that `run` makes are its children. */
  startTry(item: Pick<AboutItem, 'id' | 'sender' | 'tries'>): {
    run<Result>(send: () => Result): Result;
    end(error: ItemError | undefined): void;
  };
}
