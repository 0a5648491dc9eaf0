/** What one process tells the others about a scope. */
export type Notice =
  | { readonly kind: 'pause'; readonly lasts: number }
  /** The sender's breaker is open, and first opened `age` ago. A notice that lasts 0 says that it has closed. */
  | { readonly kind: 'open'; readonly lasts: number; readonly age: number };

export interface StoreListener {
  /** `key` stands for the scope, and `sender` for the process; the sender is `undefined` if it is this one. */
  onNotice(key: string, sender: string | undefined, notice: Notice): void;
  onHealth(state: 'up' | 'down', reason?: string): void;
}

export interface Tickets {
  /** One for each permit granted. */
  readonly tickets: readonly string[];
  /** If fewer were granted than asked for, how long until the next is free. */
  readonly wait: number;
}

/** One client's link to a store. No method throws, and none keeps a call waiting on a store that is down. */
export interface StoreLink {
  /** The name under which a scope is shared. */
  keyOf(scope: string): string;
  publish(scope: string, notice: Notice): void;
  /** Takes up to `count` permits of the shared rate limit. `undefined` if the store did not answer in time. */
  takePermits(scope: string, rate: Rate, count: number): Promise<Tickets | undefined>;
  /** Counts a permit from now, when its request leaves; or gives it back unused. */
  settlePermit(scope: string, rate: Rate, ticket: string, spent: boolean): void;
  close(): void;
}

export interface Rate {
  readonly limit: number;
  readonly per: number;
}

/** Where processes share pauses, rate limits and open breakers. `got-through/redis` makes one. */
export interface Store {
  readonly name: string;
  /** @internal */
  link(listener: StoreListener): StoreLink;
}
