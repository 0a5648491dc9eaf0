import type { Writable } from 'node:stream';
import { ChunkBuffer } from './chunk-buffer.js';

/** Feeds a stream that pays for each write, as zlib and files do. What comes while it is busy is gathered. */
export class BatchWriter {
  readonly #stream: Writable;
  readonly #room: number;
  readonly #onDrain: () => void;
  readonly #waiting = new ChunkBuffer();
  #writing = 0;
  #full = false;

  constructor(stream: Writable, room: number, onDrain: () => void) {
    this.#stream = stream;
    this.#room = room;
    this.#onDrain = onDrain;
  }

  /** Returns false to ask for no more until `onDrain` is called. */
  write(chunk: Buffer): boolean {
    this.#waiting.add(chunk);
    if (this.#writing === 0) this.#flush();
    this.#full ||= this.#waiting.size >= this.#room;
    return !this.#full;
  }

  end(): void {
    this.#flush();
    this.#stream.end();
  }

  #flush(): void {
    const pieces = this.#waiting.take();
    this.#writing += pieces.length;
    for (const piece of pieces) this.#stream.write(piece, this.#onWritten);
  }

  readonly #onWritten = (error?: Error | null): void => {
    if (--this.#writing > 0 || error || this.#stream.destroyed) return;
    this.#flush();
    if (!this.#full) return;
    this.#full = false;
    this.#onDrain();
  };
}
