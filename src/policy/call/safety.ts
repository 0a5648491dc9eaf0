import type { History } from '../outcome/history.js';

/** Whether a call's request may be made again. */
export class Safety {
  #safe: boolean;
  #key: string | string[] | undefined;
  #obstacle: string | undefined;
  #aCopyHasYielded = false;

  constructor(safe: boolean) {
    this.#safe = safe;
  }

  /** Repeating the request does no harm, even if the server has acted on it. */
  get safe(): boolean {
    return this.#safe;
  }

  /** The idempotency key that the first attempt's callback left, which every later attempt must carry. */
  get key(): string | string[] | undefined {
    return this.#key;
  }

  /** Why the request cannot be made again, if it cannot: bytes have gone that cannot be had back. */
  get obstacle(): string | undefined {
    return this.#obstacle;
  }

  /** Corrects `safe` once more is known: after `beforeAttempt`, or from the error of work given to `retry()`. */
  settle(safe: boolean, key?: string | string[]): void {
    this.#safe = safe;
    this.#key = key;
  }

  /**
   * A redirect to another origin drops the write's idempotency key. Returns whether this attempt may follow it, which is
   * only if no other attempt can have acted. Of a hedge's two copies, the first to be redirected yields to the second.
   */
  giveUpKey({ effect, underWay }: History): boolean {
    if (effect !== 'none' || (!this.#safe && underWay > 1)) return false;
    if (underWay > 1 && !this.#aCopyHasYielded) {
      this.#aCopyHasYielded = true;
      return false;
    }
    this.#safe = false;
    return true;
  }

  spend(obstacle: string): void {
    this.#obstacle = obstacle;
  }
}
