/** One call's stay in a client. */
export interface Stay {
  /** The client was closed before the call began. */
  readonly refused: boolean;
  /** The caller holds the call's stream. That may never end, so closing no longer waits for it. */
  handOver(): void;
  leave(): void;
}

/** Counts a client's calls, its descendants' included, so that closing cuts none short. */
export class OpenCalls {
  readonly #parent: OpenCalls | undefined;
  #calls = 0;
  #streams = 0;
  #closing: Promise<void> | undefined;
  #onCallsDone: (() => void) | undefined;
  #release: (() => void) | undefined;
  /** What it and its descendants hold that would not end by itself. */
  readonly #dependants = new Set<() => void>();

  constructor(parent?: OpenCalls) {
    this.#parent = parent;
  }

  get closed(): boolean {
    return this.#closing !== undefined || this.#parent?.closed === true;
  }

  /** Runs `release` when this client or any ancestor has closed. */
  onRelease(release: () => void): void {
    const once = (): void => {
      this.#forget(once);
      release();
    };
    this.#remember(once);
  }

  #remember(release: () => void): void {
    this.#dependants.add(release);
    if (this.#parent) this.#parent.#remember(release);
  }

  #forget(release: () => void): void {
    this.#dependants.delete(release);
    if (this.#parent) this.#parent.#forget(release);
  }

  enter(): Stay {
    let state: 'call' | 'stream' | 'gone' = 'call';
    this.#count(1, 0);
    return {
      refused: this.closed,
      handOver: () => {
        if (state !== 'call') return;
        state = 'stream';
        this.#count(-1, 1);
      },
      leave: () => {
        this.#count(state === 'call' ? -1 : 0, state === 'stream' ? -1 : 0);
        state = 'gone';
      },
    };
  }

  /** Resolves after the last call. `release` runs once, when the last stream has ended too. */
  close(release: () => void): Promise<void> {
    return (this.#closing ??= new Promise((resolve) => {
      // A turn later, so that the last call's own caller hears first.
      this.#onCallsDone = () => setImmediate(resolve);
      this.#release = release;
      this.#count(0, 0);
    }));
  }

  #count(calls: number, streams: number): void {
    this.#calls += calls;
    this.#streams += streams;
    if (this.#release && this.#calls === 0) {
      this.#onCallsDone?.();
      if (this.#streams === 0) {
        this.#release();
        this.#release = undefined;
        for (const release of this.#dependants) release();
      }
    }
    if (this.#parent) this.#parent.#count(calls, streams);
  }
}
