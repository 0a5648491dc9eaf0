/** Lets a loop sleep until a time, or until `wake` is called. The loop keeps its own async context, whoever wakes it. */
export class WakeableTimer {
  #wake: (() => void) | undefined;

  /** `time` is by `performance.now()`. */
  sleepUntil(time: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.wake(), Math.min(Math.max(1, Math.ceil(time - performance.now())), 60_000));
      this.#wake = () => {
        this.#wake = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
  }

  wake(): void {
    this.#wake?.();
  }
}
