import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { BatchWriter } from './batch-writer.js';
import { ZstdFrames } from './zstd-frames.js';

export interface DecompressorListener {
  onData(chunk: Buffer): void;
  /** There is room again, after `write` returned false. */
  onDrain(): void;
  onEnd(): void;
  onError(error: NodeJS.ErrnoException): void;
  /** What lies between two codings has passed its limit. */
  onOverflow(): void;
}

const room = 64 * 1024;

/** Undoes a body's codings, which must be known ones, the last applied first. */
export class Decompressor {
  readonly #codings: readonly string[];
  readonly #mostBetween: number;
  readonly #listener: DecompressorListener;
  /** Each is made at its first byte, which can tell its format. */
  readonly #layers: Array<{ readonly input: BatchWriter; readonly output: Transform }> = [];
  readonly #streams: Transform[] = [];

  constructor(codings: readonly string[], mostBetween: number, listener: DecompressorListener) {
    this.#codings = codings.toReversed();
    this.#mostBetween = mostBetween;
    this.#listener = listener;
  }

  write(chunk: Buffer): boolean {
    return this.#feed(0, chunk);
  }

  end(): void {
    this.#end(0);
  }

  pause(): void {
    this.#layers.at(-1)?.output.pause();
  }

  resume(): void {
    this.#layers.at(-1)?.output.resume();
  }

  destroy(): void {
    for (const stream of this.#streams) stream.destroy();
  }

  #feed(depth: number, chunk: Buffer): boolean {
    return (this.#layers[depth]?.input ?? this.#open(depth, chunk)).write(chunk);
  }

  #end(depth: number): void {
    const layer = this.#layers[depth];
    if (layer) layer.input.end();
    else this.#listener.onEnd();
  }

  #open(depth: number, start: Buffer): BatchWriter {
    const listener = this.#listener;
    const coding = this.#codings[depth] as string;
    const output = createInflater(coding, start);
    const first = coding === 'zstd' ? new ZstdFrames() : output;
    if (first !== output) first.pipe(output);
    for (const stream of new Set([first, output]))
      this.#streams.push(stream.on('error', (error) => listener.onError(error)));

    let size = 0;
    output.on('end', () => this.#end(depth + 1));
    output.on('data', (chunk: Buffer) => {
      if (depth === this.#codings.length - 1) listener.onData(chunk);
      else if ((size += chunk.length) > this.#mostBetween) listener.onOverflow();
      else if (!output.destroyed && !this.#feed(depth + 1, chunk)) output.pause();
    });
    const source = this.#layers[depth - 1]?.output;
    const input = new BatchWriter(first, room, () => (source ? source.resume() : listener.onDrain()));
    this.#layers.push({ input, output });
    return input;
  }
}

function createInflater(coding: string, start: Buffer): Transform {
  if (coding === 'gzip') return zlib.createGunzip();
  if (coding === 'br') return zlib.createBrotliDecompress();
  if (coding === 'zstd') return (zlib as unknown as { createZstdDecompress(): Transform }).createZstdDecompress();
  // Some servers leave out the zlib wrapper, whose first byte always ends in 8.
  return ((start[0] ?? 0) & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
}
