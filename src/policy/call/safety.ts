/** Whether a call's request may be made again. */
export class Safety {
  #safe: boolean;
  #key: string | string[] | undefined;
  #obstacle: string | undefined;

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

  /** What the request really is has come to light: after `beforeAttempt`, or from the error of retried work. */
  settle(safe: boolean, key?: string | string[]): void {
    this.#safe = safe;
    this.#key = key;
  }

  /** A redirect has taken the write to where its key does not go. */
  revoke(): void {
    this.#safe = false;
  }

  spend(obstacle: string): void {
    this.#obstacle = obstacle;
  }
}
