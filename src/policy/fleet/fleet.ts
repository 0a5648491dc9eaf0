import type { Emit } from '../events.js';
import type { Clock } from '../time/clock.js';
import type { Notice, Store, StoreLink } from './store.js';

/** What the fleet has said of one scope. Times are on our clock. */
export interface SharedState {
  pausedUntil: number;
  /** The other processes whose breaker is open. */
  readonly open: Map<string, { readonly since: number; readonly until: number }>;
  expiresAt: number;
}

const mostScopes = 10_000;

/** A client's view of the other processes. Notices arrive in the background, so reading one never waits. */
export class Fleet {
  readonly link: StoreLink;
  readonly #clock: Clock;
  readonly #scopes = new Map<string, SharedState>();
  #allExpireAt = 0;

  constructor(store: Store, clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.link = store.link({
      onNotice: (key, sender, notice) => this.#receive(key, sender, notice),
      onHealth: (state, reason) => emit({ type: 'store', state, ...(reason !== undefined && { reason }) }),
    });
  }

  get hasNotices(): boolean {
    if (this.#scopes.size > 0 && this.#clock.now() > this.#allExpireAt) this.#scopes.clear();
    return this.#scopes.size > 0;
  }

  forgetNotices(): void {
    this.#scopes.clear();
  }

  stateOf(scope: string): SharedState | undefined {
    return this.#scopes.get(this.link.keyOf(scope));
  }

  #receive(key: string, sender: string | undefined, notice: Notice): void {
    const now = this.#clock.now();
    const until = now + notice.lasts;
    const shared: SharedState = this.#scopes.get(key) ?? { pausedUntil: 0, open: new Map(), expiresAt: 0 };
    if (notice.kind === 'pause') shared.pausedUntil = Math.max(shared.pausedUntil, until);
    else if (sender !== undefined) shared.open.set(sender, { since: now - notice.age, until });
    for (const [other, vote] of shared.open) if (vote.until <= now) shared.open.delete(other);
    shared.expiresAt = Math.max(shared.expiresAt, until);
    this.#allExpireAt = Math.max(this.#allExpireAt, until);

    this.#scopes.delete(key);
    if (shared.expiresAt > now) this.#scopes.set(key, shared);
    if (this.#scopes.size > mostScopes) this.#scopes.delete(this.#scopes.keys().next().value as string);
  }
}
