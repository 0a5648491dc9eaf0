export interface Turn {
  readonly ready: Promise<true>;
  /** Whether or not it has come. */
  leave(): void;
}

/** Lets a few go at once, first come first served. */
export class Turns {
  readonly #most: number;
  readonly #waiting = new Set<() => void>();
  #going = 0;

  constructor(most: number) {
    this.#most = most;
  }

  take(): Turn {
    let go = (): void => undefined;
    const ready = new Promise<true>((resolve) => (go = () => resolve(true)));
    this.#waiting.add(go);
    this.#admit();
    const leave = (): void => {
      if (!this.#waiting.delete(go)) this.#going--;
      this.#admit();
    };
    return { ready, leave };
  }

  #admit(): void {
    for (const go of this.#waiting) {
      if (this.#going >= this.#most) return;
      this.#waiting.delete(go);
      this.#going++;
      go();
    }
  }
}
