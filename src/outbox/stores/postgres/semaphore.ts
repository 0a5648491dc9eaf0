export interface Permit {
  readonly ready: Promise<true>;
  /** Gives the permit back, or leaves the queue if it has not been granted yet. */
  release(): void;
}

/** Grants a limited number of permits at once, first come first served. */
export class Semaphore {
  readonly #most: number;
  readonly #waiting = new Set<() => void>();
  #held = 0;

  constructor(most: number) {
    this.#most = most;
  }

  acquire(): Permit {
    let grant = (): void => undefined;
    const ready = new Promise<true>((resolve) => (grant = () => resolve(true)));
    this.#waiting.add(grant);
    this.#admit();
    const release = (): void => {
      if (!this.#waiting.delete(grant)) this.#held--;
      this.#admit();
    };
    return { ready, release };
  }

  #admit(): void {
    for (const grant of this.#waiting) {
      if (this.#held >= this.#most) return;
      this.#waiting.delete(grant);
      this.#held++;
      grant();
    }
  }
}
