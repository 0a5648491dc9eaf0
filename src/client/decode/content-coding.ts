import type { Transform } from 'node:stream';
import zlib from 'node:zlib';

// Node has zstd from 22.15 on.
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

export const acceptedEncodings = createZstdDecompress ? 'gzip, deflate, br, zstd' : 'gzip, deflate, br';

/** A decompressor for a body that begins with `start`, or `undefined` if `encoding` names none that we know. */
export function createInflater(encoding: string, start: Uint8Array): Transform | undefined {
  switch (encoding.trim().toLowerCase()) {
    case 'gzip':
    case 'x-gzip':
      return zlib.createGunzip();
    case 'deflate':
      // Some servers leave out the zlib wrapper, whose first byte always ends in 8.
      return ((start[0] ?? 0) & 0x0f) === 8 ? zlib.createInflate() : zlib.createInflateRaw();
    case 'br':
      return zlib.createBrotliDecompress();
    case 'zstd':
      return createZstdDecompress?.();
    default:
      return undefined;
  }
}
