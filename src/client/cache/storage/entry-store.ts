import { randomUUID } from 'node:crypto';
import type { Effect } from '../../../policy/vocabulary.js';
import type { HttpCall } from '../../call/http-call.js';
import type { CacheStore } from '../../options/types.js';
import { readEntry, type Entry } from '../entry.js';
import { GuardedStore, noAnswer } from './guarded-store.js';
import { markKeyOf, readMark, type Mark } from './marks.js';

/** Longer than any request that was under way at the write. */
const shortestMarkLife = 3_600_000;
const mostOwnMarks = 1000;

/** What a lookup found. */
export interface Found {
  readonly entry: Entry | undefined;
  /** A write may have changed it, so it is good only for an outage. */
  readonly inDoubt?: boolean;
  /** The last write to the call's URL. */
  readonly write: string | null;
}

/** The entries in one store, without those that a write has made void. */
export class EntryStore {
  readonly #store: GuardedStore;
  /** Our own latest writes, which hold here even if the store does not take them or give them back. */
  readonly #ownMarks = new Map<string, { readonly mark: Mark; saved: boolean | undefined }>();
  #markLife = shortestMarkLife;

  constructor(store: CacheStore) {
    this.#store = new GuardedStore(store);
  }

  /** A mark must last for as long as an entry could be served. */
  keepMarksFor(time: number): void {
    this.#markLife = Math.max(this.#markLife, Math.ceil(time + shortestMarkLife));
  }

  async find(call: HttpCall, key: string): Promise<Found> {
    const markKey = markKeyOf(call.target.url.href);
    const [stored, mark] = await Promise.all([this.#store.get(call, key), this.#mark(call, markKey)]);
    if (mark === noAnswer) return { entry: undefined, write: this.#ownMarks.get(markKey)?.mark.id ?? null };
    const write = mark?.id ?? null;
    const entry = stored === noAnswer ? undefined : readEntry(stored);
    if (!entry) return { entry, write };
    const effects = [effectOn(entry, markKey, mark)];
    if (entry.url !== undefined) {
      const finalKey = markKeyOf(entry.url);
      const finalMark = await this.#mark(call, finalKey);
      effects.push(finalMark === noAnswer ? 'unknown' : effectOn(entry, finalKey, finalMark));
    }
    return effects.includes('applied')
      ? { entry: undefined, write }
      : { entry, write, inDoubt: effects.includes('unknown') };
  }

  /** The last write to where a redirect led. `undefined` unless it is known to have come before `askedAt`. */
  async writeBefore(call: HttpCall, url: string, askedAt: number): Promise<string | null | undefined> {
    const mark = await this.#mark(call, markKeyOf(url));
    if (mark === undefined) return null;
    return mark !== noAnswer && mark.writtenAt < askedAt ? mark.id : undefined;
  }

  /** With no entry, removes what is there. */
  put(call: HttpCall, key: string, entry: Entry | undefined, keepFor?: number): Promise<unknown> {
    return this.#store.put(call, key, entry, keepFor);
  }

  /** Makes every entry of `url` void, and every reply that is on its way. It holds in this process at once. */
  evict(call: HttpCall, url: string, effect: Mark['effect']): Promise<void> {
    const [key, writtenAt] = [markKeyOf(url), call.clock.date()];
    const appliedAt = effect === 'applied' ? writtenAt : this.#ownMarks.get(key)?.mark.appliedAt;
    return this.#save(call, key, { version: 2, id: randomUUID(), writtenAt, effect, ...(appliedAt && { appliedAt }) });
  }

  #save(call: HttpCall, key: string, mark: Mark): Promise<void> {
    const own = { mark, saved: undefined as boolean | undefined };
    this.#ownMarks.delete(key);
    this.#ownMarks.set(key, own);
    if (this.#ownMarks.size > mostOwnMarks) this.#ownMarks.delete(this.#ownMarks.keys().next().value as string);
    const keepFor = this.#markLife === Infinity ? undefined : this.#markLife;
    return this.#store.put(call, key, mark, keepFor, (done) => (own.saved = done));
  }

  async #mark(call: HttpCall, key: string): Promise<Mark | undefined | typeof noAnswer> {
    const own = this.#ownMarks.get(key);
    if (own && !own.saved) {
      if (own.saved === false) void this.#save(call, key, own.mark);
      return own.mark;
    }
    const stored = await this.#store.get(call, key);
    return stored === noAnswer ? noAnswer : readMark(stored);
  }
}

/** What has been done to a URL since the entry was asked for. Version 1 names no mark, so the clocks must do. */
function effectOn(entry: Entry, markKey: string, mark: Mark | undefined): Effect {
  if (!mark || (entry.version === 1 ? entry.storedAt > mark.writtenAt : entry.writes[markKey] === mark.id))
    return 'none';
  return entry.storedAt <= (mark.appliedAt ?? -Infinity) ? 'applied' : mark.effect;
}
