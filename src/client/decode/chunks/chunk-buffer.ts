const blockSize = 16 * 1024;
const smallChunk = blockSize / 2;
/** Most bodies come in a few chunks, which are not worth a block. */
const keptAsTheyAre = 8;

/** Holds chunks in memory near their size. A Buffer costs some 200 bytes, so small ones are copied together. */
export class ChunkBuffer {
  #pieces: Buffer[] = [];
  #size = 0;
  /** The free end of a block, of which `#filled` bytes are not yet among the pieces. */
  #block: Buffer | undefined;
  #filled = 0;

  get size(): number {
    return this.#size;
  }

  add(chunk: Buffer): void {
    this.#size += chunk.length;
    if (chunk.length >= smallChunk || this.#pieces.length < keptAsTheyAre) {
      this.#seal();
      this.#pieces.push(chunk);
      return;
    }
    if (!this.#block || this.#filled + chunk.length > this.#block.length) {
      this.#seal();
      this.#block = Buffer.alloc(blockSize);
    }
    this.#block.set(chunk, this.#filled);
    this.#filled += chunk.length;
  }

  /** Gives up all that it holds, in order. */
  take(): Buffer[] {
    this.#seal();
    const pieces = this.#pieces;
    this.#pieces = [];
    this.#size = 0;
    return pieces;
  }

  #seal(): void {
    if (!this.#block || this.#filled === 0) return;
    this.#pieces.push(this.#block.subarray(0, this.#filled));
    this.#block = this.#block.subarray(this.#filled);
    this.#filled = 0;
  }
}
