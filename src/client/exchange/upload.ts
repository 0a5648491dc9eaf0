import { Readable } from 'node:stream';
import { stopped, type Stopped } from '../../policy/outcome/outcome.js';
import type { HttpCall } from '../call/http-call.js';
import { isStreamed } from '../request/body.js';
import { isBytes, viewBytes } from '../request/sources/bytes.js';
import type { Body } from '../request/sources/content.js';
import { pulledInOwnContext } from './context.js';

/** Bodies up to this size are written whole; larger ones go in pieces of this size, so that progress shows. */
const pieceSize = 256 * 1024;

/** What an upload needs of its exchange. */
export interface UploadListener {
  /** A piece has been taken. Returns false if the time limits are no longer the upload's to move. */
  onUploadMoved(): boolean;
  /** The body's own source failed, which is no fault of the network. */
  interrupt(reason: Stopped): void;
}

export function isSmall(content: Body['content']): content is string | Uint8Array {
  return !isStreamed(content) && content.length <= pieceSize;
}

/** A body as a stream that touches its source only once there is a connection, so a refusal spends nothing. */
export class Upload {
  readonly stream: Readable;
  readonly #call: HttpCall;
  readonly #listener: UploadListener;
  readonly #begun: Promise<void>;
  #begin: (() => void) | undefined;
  /** When the source was asked for its next chunk. Unset while the connection is what the upload waits for. */
  #askedAt: number | undefined;

  constructor(call: HttpCall, { content }: Body, length: unknown, listener: UploadListener) {
    this.#call = call;
    this.#listener = listener;
    this.#begun = new Promise((resolve) => (this.#begin = resolve));
    const pieces = this.#pieces(content, length === undefined ? undefined : Number(length));
    this.stream = Readable.from(pulledInOwnContext(pieces), { objectMode: false });
  }

  /** The connection is ready. */
  begin(): void {
    this.#begin?.();
  }

  /** Whether it is waiting for its own source, and has been for at least `time`. */
  isStalled(time: number): boolean {
    return this.#askedAt !== undefined && this.#call.clock.now() - this.#askedAt >= time;
  }

  async *#pieces(content: Body['content'], declaredLength: number | undefined): AsyncGenerator<Uint8Array> {
    await this.#begun;
    const { body, safety, clock, deadline, policy } = this.#call;
    if (isStreamed(content) && content.oneShot && typeof body !== 'function')
      safety.spend('its body is a stream that has been read. Give body a function that makes a new stream');
    let [length, movedAt] = [0, clock.now()];
    try {
      this.#askedAt = movedAt;
      for await (const chunk of isStreamed(content) ? content.open() : [content]) {
        this.#askedAt = undefined;
        if (typeof chunk !== 'string' && !isBytes(chunk)) throw new TypeError('A body stream must give text or bytes.');
        const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : viewBytes(chunk);
        length += bytes.length;
        if (declaredLength !== undefined && length > declaredLength) break;
        for (let start = 0; start < bytes.length; start += pieceSize) {
          yield bytes.subarray(start, start + pieceSize);
          const now = clock.now();
          if (this.#listener.onUploadMoved() && !policy.timeout.totalIsSet) deadline.extend(now - movedAt);
          movedAt = now;
        }
        this.#askedAt = movedAt;
      }
      this.#askedAt = undefined;
      if (declaredLength !== undefined && length !== declaredLength) {
        throw new RangeError('The body stream does not have the length that Content-Length gives.');
      }
    } catch (cause) {
      const summary = 'failed because its body could not be read; see the cause';
      this.#listener.interrupt(stopped('not-retryable', { kind: 'local', code: 'UPLOAD_FAILED', summary, cause }));
    }
  }
}
