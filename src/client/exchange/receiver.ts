import type { Fault } from '../../policy/outcome/outcome.js';
import type { Reply } from '../../policy/vocabulary.js';
import { Decompressor } from '../decode/chunks/decompressor.js';
import { ChunkBuffer } from '../decode/chunks/chunk-buffer.js';
import {
  codingsOf,
  compressedSize,
  describeDecoded,
  isAskedFor,
  obstacleIn,
  unknownAmong,
} from '../decode/content-coding.js';
import { isJson, isText, mediaTypeOf } from '../decode/media-type.js';
import type { Settings } from '../options/defaults.js';
import type { Transfer } from '../transfer/transfer.js';
import { hasNoBody } from '../transport/transport.js';
import { noBytes, type Hop } from './hop.js';

const cutAfter = 1_000_000;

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
  readonly #isCut: boolean;
  readonly #transfer: Transfer | undefined;
  readonly #flow: Flow;
  readonly #kept = new ChunkBuffer();
  #size: number;
  /** The codings to undo, until the first byte comes. A reply with no body may claim any. */
  #codings: readonly string[] | undefined;
  /** The headers gave a length, and decompressing the body or cutting it short may change it. */
  #restatesLength = false;
  #closed = false;
  #inflater: Decompressor | undefined;

  /** A body over `limit` fails. Of one that is `'cut'`, such as an error's, only the start is read. */
  constructor(reply: Reply, limit: number | 'cut', transfer: Transfer | undefined, flow: Flow) {
    this.#reply = reply;
    this.#isCut = limit === 'cut';
    this.#maxBytes = limit === 'cut' ? cutAfter : limit;
    this.#transfer = transfer;
    this.#flow = flow;
    this.#size = transfer?.offset ?? 0;
  }

  /** Reads the headers, and fails at once if they announce too much. Otherwise makes them describe what it will hand over. */
  begin(hop: Hop, settings: Settings): void {
    const { status, headers } = this.#reply;
    const length = headers['content-length'];
    if (hasNoBody(hop.method, status)) {
      // The length in a 304 or the reply to a HEAD is that of the reply to a GET.
      if (status === 204 && Number(length) > 0 && !settings.isFetch) headers['content-length'] = '0';
      return;
    }
    let codings = codingsOf(headers);
    if (codings.length > 0 && codings[0] === this.#transfer?.destination.ownCoding) codings = codings.slice(1);
    if (codings.length > 0 && !this.#staysCoded(codings, hop, settings)) this.#codings = codings;
    const room = this.#maxBytes - this.#size;
    if (!this.#isCut && Number(length) > (this.#codings ? compressedSize(room) : room)) return this.#overflow();
    if (settings.isFetch) return;
    this.#restatesLength = length !== undefined && !this.#transfer && (this.#codings !== undefined || this.#isCut);
    if (this.#codings && !obstacleIn(codings)) describeDecoded(headers);
  }

  write(chunk: Buffer): void {
    if (this.#codings) this.#startInflating(this.#codings);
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
    const pieces = this.#kept.take();
    const bytes = pieces.length > 1 ? Buffer.concat(pieces) : (pieces[0] ?? noBytes);
    if (this.#restatesLength) this.#reply.headers['content-length'] = String(bytes.length);
    return bytes;
  }

  /** Whether a body that cannot be decompressed is taken as it is, rather than refused. */
  #staysCoded(codings: readonly string[], hop: Hop, { responseType = 'auto', isFetch }: Settings): boolean {
    if (obstacleIn(codings) === undefined) return false;
    // An error reply's status must count, whatever its body is.
    if (this.#reply.status >= 300) return true;
    const unknown = unknownAmong(codings);
    if (unknown.length === 0) return false;
    if (isFetch) return true;
    const mediaType = mediaTypeOf(this.#reply.headers['content-type']);
    const isBytes = responseType === 'auto' ? !isJson(mediaType) && !isText(mediaType) : responseType === 'bytes';
    const wantsBytes = isBytes || this.#transfer !== undefined;
    return wantsBytes && unknown.every((coding) => isAskedFor(coding, hop.headers['accept-encoding']));
  }

  #startInflating(codings: readonly string[]): void {
    this.#codings = undefined;
    const obstacle = obstacleIn(codings);
    if (obstacle !== undefined) return this.#fail('INVALID_BODY', `the reply ${obstacle}`, true);
    this.#inflater = new Decompressor(codings, compressedSize(this.#maxBytes), {
      onData: (chunk) => this.#take(chunk),
      onDrain: () => this.#flow.resume(false),
      onEnd: () => this.#flow.finish(),
      onOverflow: () => this.#overflow(),
      onError: ({ code }) => {
        if (code === 'ZSTD_error_frameParameter_windowTooLarge' && this.#reply.status < 300)
          this.#fail('INVALID_BODY', "the reply's zstd window is over the limit of 128 MB", true);
        else this.#fail('INVALID_BODY', "the reply's compression is damaged or cut short", false);
      },
    });
  }

  #take(chunk: Buffer): void {
    if (this.#closed) return;
    const room = this.#maxBytes - this.#size;
    this.#size += chunk.length;
    if (chunk.length <= room) {
      if (this.#transfer) this.#passOn(this.#transfer, chunk);
      else this.#kept.add(chunk);
    } else {
      this.#kept.add(chunk.subarray(0, room));
      this.#overflow();
    }
  }

  #overflow(): void {
    if (this.#isCut) return this.#flow.finish();
    this.#kept.take();
    this.#fail('RESPONSE_TOO_LARGE', `the reply is larger than maxResponseBytes (${this.#maxBytes})`, true);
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
