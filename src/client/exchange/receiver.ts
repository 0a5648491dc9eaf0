import type { Transform } from 'node:stream';
import type { Fault } from '../../policy/call/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import { createInflater } from '../decode/content-coding.js';
import type { Transfer } from '../transfer/transfer.js';
import { noBytes } from './hop.js';

const maxErrorBytes = 1_000_000;

/** What a receiver needs of its exchange. */
export interface Flow {
  /** `byReader` is set when it is the body's reader who is behind, not the decompressor. */
  pause(byReader: boolean): void;
  resume(byReader: boolean): void;
  /** The body is whole, or as much of it as is wanted. */
  finish(): void;
  fail(fault: Fault, final: boolean): void;
}

/** Takes in one reply's body: decompressed, counted against its limit, then kept or passed to a transfer. */
export class Receiver {
  readonly #reply: Reply;
  readonly #maxBytes: number;
  readonly #transfer: Transfer | undefined;
  readonly #flow: Flow;
  readonly #chunks: Buffer[] = [];
  #size: number;
  #begun = false;
  #closed = false;
  #inflater: Transform | undefined;

  constructor(reply: Reply, maxBytes: number, transfer: Transfer | undefined, flow: Flow) {
    this.#reply = reply;
    this.#maxBytes = reply.status < 300 ? maxBytes : maxErrorBytes;
    this.#transfer = transfer;
    this.#flow = flow;
    this.#size = transfer?.offset ?? 0;
  }

  write(chunk: Buffer): void {
    const encoding = this.#begun ? undefined : this.#reply.headers['content-encoding'];
    this.#begun = true;
    if (encoding !== undefined) this.#startInflating(encoding, chunk);
    if (!this.#inflater) this.#take(chunk);
    else if (!this.#inflater.write(chunk)) this.#flow.pause(false);
  }

  end(): void {
    if (this.#inflater) this.#inflater.end();
    else this.#flow.finish();
  }

  /** Stops, and returns what was kept. */
  close(): Buffer {
    this.#closed = true;
    this.#inflater?.destroy();
    return this.#chunks.length > 1 ? Buffer.concat(this.#chunks) : (this.#chunks[0] ?? noBytes);
  }

  #startInflating(encoding: string, start: Buffer): void {
    this.#inflater = createInflater(encoding, start)
      ?.on('data', (chunk: Buffer) => this.#take(chunk))
      .on('drain', () => this.#flow.resume(false))
      .on('end', () => this.#flow.finish())
      .on('error', () => this.#fail('INVALID_BODY', "the reply's compression is damaged or cut short", false));
  }

  #take(chunk: Buffer): void {
    if (this.#closed) return;
    const room = this.#maxBytes - this.#size;
    this.#size += chunk.length;
    if (chunk.length <= room) {
      if (this.#transfer) this.#passOn(this.#transfer, chunk);
      else this.#chunks.push(chunk);
    } else if (this.#reply.status >= 300) {
      this.#chunks.push(chunk.subarray(0, room));
      this.#flow.finish();
    } else {
      this.#chunks.length = 0;
      this.#fail('RESPONSE_TOO_LARGE', `the reply is larger than maxResponseBytes (${this.#maxBytes})`, true);
    }
  }

  #passOn(transfer: Transfer, chunk: Buffer): void {
    const resume = (): void => {
      this.#inflater?.resume();
      this.#flow.resume(true);
    };
    if (transfer.write(chunk, resume)) return;
    this.#inflater?.pause();
    this.#flow.pause(true);
  }

  #fail(code: string, problem: string, final: boolean): void {
    this.#flow.fail({ kind: 'response', code, summary: `answered ${this.#reply.status}, but ${problem}` }, final);
  }
}
