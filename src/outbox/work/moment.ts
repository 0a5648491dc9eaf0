/** A moment by both of this machine's clocks. The monotonic one stands still in a suspend, and the other can be set back. */
export class Moment {
  readonly monotonic = performance.now();
  readonly #date = Date.now();

  /** The most time that can have passed since. */
  get age(): number {
    return Math.max(performance.now() - this.monotonic, Date.now() - this.#date);
  }
}
