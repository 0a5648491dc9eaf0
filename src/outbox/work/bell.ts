/** Lets a loop sleep until a time, or until it is rung. The loop keeps its own async context, whoever rings. */
export class Bell {
  #ring: (() => void) | undefined;

  /** `time` is by `performance.now()`. */
  sleepUntil(time: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.ring(), Math.min(Math.max(1, Math.ceil(time - performance.now())), 60_000));
      this.#ring = () => {
        this.#ring = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
  }

  ring(): void {
    this.#ring?.();
  }
}
