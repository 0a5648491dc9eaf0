import { Blob as NodeBlob } from 'node:buffer';
import { hasMethods } from './recognize.js';
import { readStream } from './stream.js';

const sliceSize = 256 * 1024;

export async function* readBlob(blob: Blob): AsyncIterable<unknown> {
  if ((blob as unknown) instanceof NodeBlob) {
    // On Node 20, `blob.stream()` reads a file ahead of a slow socket without bound.
    for (let start = 0; start < blob.size; start += sliceSize) {
      yield await blob.slice(start, start + sliceSize).arrayBuffer();
    }
  } else if (hasMethods(blob, 'stream')) yield* readStream(blob.stream());
  else yield await blob.arrayBuffer();
}
