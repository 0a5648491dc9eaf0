import type { Emit } from '../events.js';
import type { Clock } from '../time/clock.js';
import type { Notice, Store, StoreLink } from './store.js';

/** What the fleet has said of one scope. Times are on our clock. */
export interface Bulletin {
  pausedUntil: number;
  /** The other processes whose breaker is open. */
  readonly open: Map<string, { readonly since: number; readonly until: number }>;
  expiresAt: number;
}

const mostBulletins = 10_000;

/** A client's view of the other processes. Notices arrive in the background, so reading one never waits. */
export class Fleet {
  readonly link: StoreLink;
  readonly #clock: Clock;
  readonly #bulletins = new Map<string, Bulletin>();
  #allExpireAt = 0;

  constructor(store: Store, clock: Clock, emit: Emit) {
    this.#clock = clock;
    this.link = store.link({
      onNotice: (key, sender, notice) => this.#post(key, sender, notice),
      onHealth: (state, reason) => emit({ type: 'store', state, ...(reason !== undefined && { reason }) }),
    });
  }

  get hasNews(): boolean {
    if (this.#bulletins.size > 0 && this.#clock.now() > this.#allExpireAt) this.#bulletins.clear();
    return this.#bulletins.size > 0;
  }

  bulletin(scope: string): Bulletin | undefined {
    return this.#bulletins.get(this.link.keyOf(scope));
  }

  #post(key: string, sender: string | undefined, notice: Notice): void {
    const now = this.#clock.now();
    const until = now + notice.lasts;
    const bulletin: Bulletin = this.#bulletins.get(key) ?? { pausedUntil: 0, open: new Map(), expiresAt: 0 };
    if (notice.kind === 'pause') bulletin.pausedUntil = Math.max(bulletin.pausedUntil, until);
    else if (sender !== undefined) bulletin.open.set(sender, { since: now - notice.age, until });
    for (const [other, vote] of bulletin.open) if (vote.until <= now) bulletin.open.delete(other);
    bulletin.expiresAt = Math.max(bulletin.expiresAt, until);
    this.#allExpireAt = Math.max(this.#allExpireAt, until);

    this.#bulletins.delete(key);
    if (bulletin.expiresAt > now) this.#bulletins.set(key, bulletin);
    if (this.#bulletins.size > mostBulletins) this.#bulletins.delete(this.#bulletins.keys().next().value as string);
  }
}
