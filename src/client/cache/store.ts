import { stopped, type Stopped } from '../../policy/call/outcome.js';
import { ask, Cancellation } from '../../policy/time/cancellation.js';
import { Countdown } from '../../policy/time/clock.js';
import type { HttpCall } from '../call/http-call.js';
import type { CacheStore } from '../options/types.js';
import { readEntry, type Entry } from './entry.js';

const mostEntries = 1000;
const mostCharacters = 64_000_000;
const patience = 1000;
const tooSlow = stopped('deadline', { kind: 'local', code: 'STORE_TIMEOUT', summary: 'did not answer within 1 s' });

/** The default store. When it is full, the entry that was used longest ago goes. */
export class MemoryStore implements CacheStore {
  readonly #entries = new Map<string, Entry>();
  #characters = 0;

  get(key: string): Entry | undefined {
    const entry = this.#entries.get(key);
    if (entry && this.#entries.delete(key)) this.#entries.set(key, entry);
    return entry;
  }

  set(key: string, value: unknown): void {
    const entry = value as Entry;
    this.delete(key);
    if (entry.body.length > mostCharacters) return;
    this.#entries.set(key, entry);
    this.#characters += entry.body.length;
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= mostEntries && this.#characters <= mostCharacters) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    this.#characters -= this.#entries.get(key)?.body.length ?? 0;
    this.#entries.delete(key);
  }
}

/** A store that cannot fail a call or hold it for long: at worst it has nothing, and a `store` event says why. */
export class GuardedStore {
  readonly #store: CacheStore;
  #up = true;

  constructor(store: CacheStore) {
    this.#store = store;
  }

  async get(call: HttpCall, key: string): Promise<Entry | undefined> {
    return readEntry(await this.#use(call, () => this.#store.get(key)));
  }

  /** With no entry, removes what is there. */
  async put(call: HttpCall, key: string, entry: Entry | undefined, keepFor: number | undefined): Promise<void> {
    await this.#use(call, () => (entry ? this.#store.set(key, entry, keepFor) : this.#store.delete(key)));
  }

  async #use(call: HttpCall, operation: () => unknown): Promise<unknown> {
    const limit = new Cancellation();
    const cancel = (reason: Stopped): void => limit.cancel(reason);
    const countdown = new Countdown(call.clock, patience, () => cancel(tooSlow));
    call.cancellation.listen(cancel);
    const answer = await ask('cache.store', limit, operation);
    countdown.stop();
    call.cancellation.unlisten(cancel);

    const up = answer.kind === 'answered';
    if (up !== this.#up && answer !== call.cancellation.reason) {
      this.#up = up;
      const reason = `The cache store ${answer === tooSlow ? tooSlow.fault.summary : 'failed'}`;
      call.emit?.(up ? { type: 'store', state: 'up' } : { type: 'store', state: 'down', reason });
    }
    return up ? answer.value : undefined;
  }
}
