import { Readable } from 'node:stream';
import { ChunkBuffer } from '../decode/chunks/chunk-buffer.js';

const heldLimit = 64 * 1024;
/** A Readable keeps each chunk apart, however small, so little is left to it. */
const highWaterMark = 1024;

/** A streamed body. It holds what arrives until that is asked for. Before the first read, a retry can take it back. */
export class BodyStream extends Readable {
  readonly #onAbandon: () => void;
  readonly #held = new ChunkBuffer();
  /** The reader has asked, and nothing was held. */
  #wanted = false;
  #delivered = false;
  #complete = false;
  #resumeSource: (() => void) | undefined;

  constructor(onAbandon: () => void) {
    super({ highWaterMark });
    this.#onAbandon = onAbandon;
    // The body can fail before the caller has had a turn to listen. Readers still get the error.
    this.on('error', () => undefined);
  }

  /** Returns false to ask for no more until `resume` is called. */
  accept(chunk: Buffer, resume: () => void): boolean {
    this.#resumeSource = resume;
    if (this.#wanted) this.#deliver(chunk);
    else this.#held.add(chunk);
    return this.#held.size < heldLimit;
  }

  rewind(): boolean {
    if (!this.#delivered) this.#held.take();
    return !this.#delivered;
  }

  complete(): void {
    this.#complete = true;
    if (this.#wanted) this.push(null);
  }

  override _read(): void {
    this.#wanted = true;
    const pieces = this.#held.take();
    // One push, since a reader that it wakes may ask again at once.
    if (pieces[0]) this.#deliver(pieces.length > 1 ? Buffer.concat(pieces) : pieces[0]);
    if (this.#complete) this.push(null);
    else this.#resumeSource?.();
  }

  #deliver(chunk: Buffer): void {
    this.#wanted = false;
    this.#delivered = true;
    this.push(chunk);
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#onAbandon();
    callback(error);
  }
}
