/** Counts a client's calls, its descendants' included, so that closing can wait for them. */
export class Lifecycle {
  readonly #parent: Lifecycle | undefined;
  #calls = 0;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  constructor(parent?: Lifecycle) {
    this.#parent = parent;
  }

  get closed(): boolean {
    return this.#closing !== undefined || this.#parent?.closed === true;
  }

  enter(): void {
    this.#calls++;
    this.#parent?.enter();
  }

  leave(): void {
    if (--this.#calls === 0) this.#onIdle?.();
    this.#parent?.leave();
  }

  /** Runs `release` once, after the last call has left. */
  close(release: () => void): Promise<void> {
    return (this.#closing ??= new Promise<void>((resolve) => {
      if (this.#calls === 0) resolve();
      else this.#onIdle = resolve;
    }).then(release));
  }
}
