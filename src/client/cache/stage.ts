import type { Step } from '../../policy/call/attempt.js';
import type { Outcome } from '../../policy/outcome/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import type { HttpAttempt } from '../http-attempt.js';
import type { HttpCall } from '../call/http-call.js';
import type { CacheStore } from '../options/types.js';
import { Cache, type CacheSettings } from './cache.js';
import type { Mark } from './storage/marks.js';
import { MemoryStore } from './storage/memory-store.js';
import { EntryStore } from './storage/entry-store.js';

/** The entry stores of all clients that stem from one `createClient`. It keeps none of them alive. */
class StoreRegistry {
  readonly stores = new Set<WeakRef<EntryStore>>();
  readonly #byStore = new WeakMap<CacheStore, EntryStore>();

  entriesIn(store: CacheStore): EntryStore {
    let entries = this.#byStore.get(store);
    if (entries) return entries;
    for (const each of this.stores) if (!each.deref()) this.stores.delete(each);
    this.#byStore.set(store, (entries = new EntryStore(store)));
    this.stores.add(new WeakRef(entries));
    return entries;
  }

  evict(call: HttpCall, reply: Reply | undefined, effect: Mark['effect']): Promise<unknown> {
    const urls = changedUrls(call, reply);
    return Promise.all(
      [...this.stores].flatMap((each) => urls.map(async (url) => each.deref()?.evict(call, url, effect))),
    );
  }
}

/** A client's part in caching. Its GETs use its cache, if it has one; its writes evict from the caches of all related clients. */
export class Caching {
  readonly #registry: StoreRegistry;
  readonly #cache: Cache | undefined;

  constructor(settings: CacheSettings | false | undefined, parent: Caching | undefined) {
    this.#registry = parent ? parent.#registry : new StoreRegistry();
    if (settings) this.#cache = new Cache(settings, this.#registry.entriesIn(settings.store ?? new MemoryStore()));
    else if (settings === undefined && parent) this.#cache = parent.#cache;
  }

  readonly stage =
    (next: Step<HttpAttempt>): Step<HttpAttempt> =>
    (attempt) => {
      if (this.#registry.stores.size === 0) return next(attempt);
      if (!attempt.call.reads) return this.#write(attempt, next);
      return this.#cache ? this.#cache.read(attempt, next) : next(attempt);
    };

  async #write(attempt: HttpAttempt, next: Step<HttpAttempt>): Promise<Outcome> {
    const { call, transfer } = attempt;
    if (transfer) transfer.onOpen = (reply) => void this.#registry.evict(call, reply, 'applied');
    const outcome = await next(attempt);
    const { effect } = call.history;
    if (effect !== 'none') await this.#registry.evict(call, outcome.reply, effect);
    return outcome;
  }
}

/** A server may name only its own URLs (RFC 9111, 4.4). */
function changedUrls(call: HttpCall, reply: Reply | undefined): string[] {
  const { target } = call;
  const urls = new Set([target.url.href]);
  if (!reply || URL.parse(call.underBaseUrl(reply.url))?.origin !== target.origin) return [...urls];
  for (const named of [reply.url, reply.headers.location, reply.headers['content-location']]) {
    const url = named === undefined ? null : URL.parse(Buffer.from(named, 'latin1').toString(), reply.url);
    const href = url && call.underBaseUrl(url.href);
    if (href && URL.parse(href)?.origin === target.origin) urls.add(href);
  }
  return [...urls];
}
