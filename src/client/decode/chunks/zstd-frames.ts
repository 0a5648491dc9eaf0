import { Transform, type TransformCallback } from 'node:stream';

const frameMagic = 0xfd2fb528;
const skippableMagic = 0x184d2a50;
const padding = new Set([0, 9, 10, 13, 32]);

/** The fields of RFC 8878 that say where a frame ends, and their sizes. `end` is the point after its last byte. */
const fieldSizes = { magic: 4, skippedSize: 4, descriptor: 1, blockHeader: 3, end: 0 } as const;
type Field = keyof typeof fieldSizes;

/**
 * Cuts zstd data at the end of each frame, since Node's decompressor drops whatever follows a frame in the same write.
 * It fails on a frame that is cut short, which not every Node does.
 */
export class ZstdFrames extends Transform {
  #field: Field = 'magic';
  /** How many bytes lie before the field, how many of its own have been read, and their value so far. */
  #ahead = 0;
  #read = 0;
  #value = 0;
  #checksumSize = 0;
  #hasFrame = false;

  constructor() {
    super({ readableObjectMode: true });
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    let start = 0;
    for (let at = 0; at < chunk.length;) {
      if (this.#ahead > 0) {
        const passed = Math.min(this.#ahead, chunk.length - at);
        this.#ahead -= passed;
        at += passed;
      } else if (this.#isBetweenFrames() && padding.has(chunk[at] as number)) {
        start = ++at;
      } else {
        this.#value += (chunk[at++] as number) * 256 ** this.#read++;
        if (this.#read === fieldSizes[this.#field] && !this.#takeField()) return done(new Error('Not a zstd frame.'));
      }
      if (this.#field !== 'end' || this.#ahead > 0) continue;
      this.push(chunk.subarray(start, at));
      start = at;
      this.#field = 'magic';
      this.#hasFrame = true;
    }
    done(null, start < chunk.length ? chunk.subarray(start) : undefined);
  }

  override _flush(done: TransformCallback): void {
    done(this.#isBetweenFrames() ? null : new Error('A zstd frame is cut short.'));
  }

  #isBetweenFrames(): boolean {
    return this.#hasFrame && this.#field === 'magic' && this.#read === 0;
  }

  #takeField(): boolean {
    const value = this.#value;
    this.#value = this.#read = 0;
    if (this.#field === 'magic') {
      this.#field = value === frameMagic ? 'descriptor' : 'skippedSize';
      return value === frameMagic || value >>> 4 === skippableMagic >>> 4;
    }
    if (this.#field === 'skippedSize') {
      this.#ahead = value;
      this.#field = 'end';
    } else if (this.#field === 'descriptor') {
      const singleSegment = (value >> 5) & 1;
      const dictionarySize = (1 << (value & 3)) >> 1;
      const contentSize = value >> 6 === 0 ? singleSegment : 1 << (value >> 6);
      this.#ahead = 1 - singleSegment + dictionarySize + contentSize;
      this.#checksumSize = value & 4;
      this.#field = 'blockHeader';
    } else {
      const isLast = (value & 1) === 1;
      const repeatsOneByte = ((value >> 1) & 3) === 1;
      this.#ahead = (repeatsOneByte ? 1 : value >> 3) + (isLast ? this.#checksumSize : 0);
      if (isLast) this.#field = 'end';
    }
    return true;
  }
}
