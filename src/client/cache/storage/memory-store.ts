import type { CacheStore } from '../../options/types.js';
import type { Entry } from '../entry.js';
import { markPrefix, type Mark } from './marks.js';

const mostEntries = 1000;
const mostCharacters = 64_000_000;
const mostMarks = 10_000;
/** What V8 takes for a header, beside its text. */
const headerCost = 100;

function sizeOf({ body, headers, url = '' }: Entry): number {
  let size = body.length + url.length;
  for (const name in headers) size += headerCost + name.length + (headers[name] as string).length;
  return size;
}

/** The default store. When it is full, the entry that was used longest ago goes. Writes never crowd replies out. */
export class MemoryStore implements CacheStore {
  readonly #entries = new Map<string, Entry>();
  readonly #marks = new Map<string, Mark>();
  #characters = 0;

  get(key: string): Entry | Mark | undefined {
    const entry = this.#entries.get(key);
    if (entry && this.#entries.delete(key)) this.#entries.set(key, entry);
    return entry ?? this.#marks.get(key);
  }

  set(key: string, value: unknown): void {
    if (key.startsWith(markPrefix)) return this.#mark(key, value as Mark);
    const entry = value as Entry;
    this.delete(key);
    const size = sizeOf(entry);
    if (size > mostCharacters) return;
    this.#entries.set(key, entry);
    this.#characters += size;
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= mostEntries && this.#characters <= mostCharacters) break;
      this.delete(oldest);
    }
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (entry) this.#characters -= sizeOf(entry);
    this.#entries.delete(key);
  }

  #mark(key: string, mark: Mark): void {
    this.#marks.delete(key);
    this.#marks.set(key, mark);
    if (this.#marks.size <= mostMarks) return;
    // The older half of the marks is dropped. Void entries go first, or they would be served again without their mark.
    for (const [entryKey, entry] of this.#entries) {
      const writes = Object.entries(entry.version === 2 ? entry.writes : {});
      if (writes.some(([markKey, id]) => (this.#marks.get(markKey)?.id ?? id) !== id)) this.delete(entryKey);
    }
    for (const oldest of [...this.#marks.keys()].slice(0, mostMarks / 2)) this.#marks.delete(oldest);
  }
}
