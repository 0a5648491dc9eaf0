import { Readable } from 'node:stream';
import { isStreamed } from '../request/body.js';
import { isBytes, viewBytes } from '../request/sources/bytes.js';
import type { Body } from '../request/sources/content.js';
import { pulledInOwnContext } from './context.js';

/** Bodies up to this size are written whole; larger ones go in pieces of this size, so that progress shows. */
const pieceSize = 256 * 1024;

export interface UploadListener {
  /** Resolves when the connection is ready. */
  readonly whenSent: () => Promise<void>;
  /** A stream has been opened, and so cannot be sent again. */
  readonly onSpent: () => void;
  readonly onProgress: () => void;
  /** The body's own source failed, which is no fault of the network. */
  readonly onSourceError: (error: unknown) => void;
}

export function isSmall(content: Body['content']): content is string | Uint8Array {
  return !isStreamed(content) && content.length <= pieceSize;
}

/** A body as a stream that touches its source only once there is a connection, so a refusal spends nothing. */
export function createUpload(
  content: Body['content'],
  declaredLength: number | undefined,
  listener: UploadListener,
): Readable {
  async function* pieces(): AsyncGenerator<Uint8Array> {
    await listener.whenSent();
    if (isStreamed(content) && content.oneShot) {
      content.oneShot.spent = true;
      listener.onSpent();
    }
    let length = 0;
    try {
      for await (const chunk of isStreamed(content) ? content.open() : [content]) {
        if (typeof chunk !== 'string' && !isBytes(chunk)) throw new TypeError('A body stream must give text or bytes.');
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : viewBytes(chunk);
        length += bytes.length;
        if (declaredLength !== undefined && length > declaredLength) break;
        for (let start = 0; start < bytes.length; start += pieceSize) {
          yield bytes.subarray(start, start + pieceSize);
          listener.onProgress();
        }
      }
      if (declaredLength !== undefined && length !== declaredLength) {
        throw new RangeError('The body stream does not have the length that Content-Length gives.');
      }
    } catch (error) {
      listener.onSourceError(error);
    }
  }
  return Readable.from(pulledInOwnContext(pieces()), { objectMode: false });
}
