export interface ScopeState {
  /** Calls are using it now. Such a state is never dropped. */
  readonly busy: boolean;
  /** It still holds calls back, as an open breaker or a pause does. Such a state is dropped last. */
  readonly restricting: boolean;
}

/** Above this many scopes, those with nothing to remember are dropped. */
const roomyLimit = 1000;
/** Above this many, those that no call is using are dropped too. */
const hardLimit = 10_000;
const looksPerInsert = 4;

/** One section's state for each scope: made on first use, and bounded in number. */
export class Scopes<State extends ScopeState> {
  readonly #entries = new Map<string, { state: State; used: boolean }>();
  readonly #create: (scope: string) => State;
  /** The hand of a clock sweep, which gives a recently used scope a second chance at O(1) a call. */
  #hand: Iterator<[string, { state: State; used: boolean }], undefined> | undefined;

  constructor(create: (scope: string) => State) {
    this.#create = create;
  }

  get(scope: string): State {
    const entry = this.#entries.get(scope);
    if (entry) {
      entry.used = true;
      return entry.state;
    }
    if (this.#entries.size >= roomyLimit) this.#sweep();
    const state = this.#create(scope);
    this.#entries.set(scope, { state, used: true });
    return state;
  }

  peek(scope: string): State | undefined {
    return this.#entries.get(scope)?.state;
  }

  names(): Iterable<string> {
    return this.#entries.keys();
  }

  #sweep(): void {
    for (let looks = 0; looks < looksPerInsert; looks++) {
      const next = (this.#hand ??= this.#entries.entries()).next().value;
      if (!next) {
        this.#hand = undefined;
        continue;
      }
      const [scope, entry] = next;
      const keep = entry.used || entry.state.busy || (entry.state.restricting && this.#entries.size < hardLimit);
      if (keep) entry.used = false;
      else this.#entries.delete(scope);
    }
  }
}
