import type { Call } from '../call/call.js';

export interface GroupState {
  /** Calls are using it now. Such a state is never dropped. */
  readonly busy: boolean;
  /** It still holds calls back, as an open breaker or a pause does. Such a state is dropped last. */
  readonly restricting: boolean;
}

/** Above this many groups, those with nothing to remember are dropped. */
const roomyLimit = 1000;
/** Above this many, those that no call is using are dropped too. */
const hardLimit = 10_000;
const looksPerInsert = 4;

/** A state for each scope, route or credential, by its name: made on first use, and bounded in number. */
export class Groups<State extends GroupState> {
  readonly #entries = new Map<string, { state: State; used: boolean }>();
  readonly #create: (call: Call) => State;
  /** The hand of a clock sweep, which gives a recently used group a second chance at O(1) a call. */
  #hand: Iterator<[string, { state: State; used: boolean }], undefined> | undefined;

  constructor(create: (call: Call) => State) {
    this.#create = create;
  }

  /** `call` is one of the group. */
  get(name: string, call: Call): State {
    const entry = this.#entries.get(name);
    if (entry) {
      entry.used = true;
      return entry.state;
    }
    if (this.#entries.size >= roomyLimit) this.#sweep();
    const state = this.#create(call);
    this.#entries.set(name, { state, used: true });
    return state;
  }

  peek(name: string): State | undefined {
    return this.#entries.size === 0 ? undefined : this.#entries.get(name)?.state;
  }

  delete(name: string): void {
    this.#entries.delete(name);
  }

  names(): Iterable<string> {
    return this.#entries.keys();
  }

  restricting(): Array<[name: string, state: State]> {
    return [...this.#entries].flatMap(([name, { state }]) => (state.restricting ? [[name, state]] : []));
  }

  states(): State[] {
    return Array.from(this.#entries.values(), ({ state }) => state);
  }

  #sweep(): void {
    for (let looks = 0; looks < looksPerInsert; looks++) {
      const next = (this.#hand ??= this.#entries.entries()).next().value;
      if (!next) {
        this.#hand = undefined;
        continue;
      }
      const [name, entry] = next;
      const keep = entry.used || entry.state.busy || (entry.state.restricting && this.#entries.size < hardLimit);
      if (keep) entry.used = false;
      else this.#entries.delete(name);
    }
  }
}
