import { Readable } from 'node:stream';

const heldLimit = 64 * 1024;

/** A streamed body. Until it is first read, it holds what arrives apart, where a retry can still take it back. */
export class BodyStream extends Readable {
  readonly #onAbandon: () => void;
  /** Unset once the caller has begun to read. */
  #held: Buffer[] | undefined = [];
  #heldBytes = 0;
  #delivered = false;
  #complete = false;
  #resumeSource: (() => void) | undefined;

  constructor(onAbandon: () => void) {
    super({ highWaterMark: heldLimit });
    this.#onAbandon = onAbandon;
    // The body can fail before the caller has had a turn to listen. Readers still get the error.
    this.on('error', () => undefined);
  }

  /** Returns false to ask for no more until `resume` is called. */
  accept(chunk: Buffer, resume: () => void): boolean {
    this.#resumeSource = resume;
    if (!this.#held) {
      this.#delivered = true;
      return this.push(chunk);
    }
    this.#held.push(chunk);
    return (this.#heldBytes += chunk.length) < heldLimit;
  }

  rewind(): boolean {
    if (this.#held) this.#held = [];
    this.#heldBytes = 0;
    return !this.#delivered;
  }

  complete(): void {
    this.#complete = true;
    if (!this.#held) this.push(null);
  }

  override _read(): void {
    const held = this.#held;
    this.#held = undefined;
    if (held?.length) {
      this.#delivered = true;
      this.push(Buffer.concat(held));
    }
    if (held && this.#complete) this.push(null);
    else this.#resumeSource?.();
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#onAbandon();
    callback(error);
  }
}
