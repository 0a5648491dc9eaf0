import type { Readable, Transform } from 'node:stream';
import { stopped, type Fault, type Stopped } from '../../policy/outcome.js';
import type { TimeLimit } from '../../policy/stages/attempt-timeout.js';
import type { Effect, Reply, ResponseHeaders } from '../../policy/vocabulary.js';
import { createInflater } from '../decode/inflate.js';
import type { HttpAttempt } from '../http-call.js';
import type { Body } from '../request/body.js';
import type { HeaderMap } from '../request/headers.js';
import { networkFault } from '../transport/network-fault.js';
import type { Pool, Wire, WireListener } from '../transport/transport.js';
import { isFollowed } from './redirects.js';
import { createUpload, isSmall } from './upload.js';

/** One request on the wire: the first of an attempt, or one that a redirect asked for. */
export interface Hop {
  readonly url: URL;
  readonly origin: string;
  readonly method: string;
  readonly headers: HeaderMap;
  readonly body: Body | undefined;
}

/** How far an exchange got. With neither `fault` nor `interruption`, the reply is whole. */
export interface Exchanged {
  /** The server may have got the request. */
  sent: boolean;
  /** Its body is not decoded yet. */
  reply: Reply | undefined;
  bytes: Buffer;
  /** The network failed or timed out, or the reply is unusable. */
  fault: Fault | undefined;
  /** Another attempt would meet the same `fault`. */
  final: boolean;
  /** It was ended from our side, for a reason that is not the server's. */
  interruption: Stopped | undefined;
  /** What the hops before this one did. */
  earlierEffect: Effect;
}

const defaultMaxBytes = 100_000_000;
const maxErrorBytes = 1_000_000;
const noBytes = Buffer.alloc(0);

/** Sends one request and reads its reply, decompressed and within its size limit. Never rejects. */
export function exchange(pool: Pool, attempt: HttpAttempt, hop: Hop, limit: TimeLimit): Promise<Exchanged> {
  return new Promise((resolve) => new Exchange(attempt, hop, limit, resolve).start(pool));
}

class Exchange implements WireListener {
  readonly #attempt: HttpAttempt;
  readonly #hop: Hop;
  readonly #limit: TimeLimit;
  readonly #resolve: (result: Exchanged) => void;
  readonly #result: Exchanged = {
    sent: false,
    reply: undefined,
    bytes: noBytes,
    fault: undefined,
    final: false,
    interruption: undefined,
    earlierEffect: 'none',
  };
  readonly #chunks: Buffer[] = [];
  #done = false;
  #wire: Wire | undefined;
  #upload: Readable | undefined;
  #startUpload: (() => void) | undefined;
  #inflater: Transform | undefined;
  #size = 0;
  #maxBytes = maxErrorBytes;
  #isSuccess = false;

  constructor(attempt: HttpAttempt, hop: Hop, limit: TimeLimit, resolve: (result: Exchanged) => void) {
    this.#attempt = attempt;
    this.#hop = hop;
    this.#limit = limit;
    this.#resolve = resolve;
  }

  start(pool: Pool): void {
    this.#limit.listen(this.#cancel);
    if (this.#done) return;
    const { url, origin, method, headers, body } = this.#hop;
    const content = body && (isSmall(body.content) ? body.content : this.#createUpload(body));
    try {
      this.#wire = pool.send({ url, origin, method, headers, body: content }, this);
      if (this.#done) this.#wire.abort();
    } catch (error) {
      this.onError(error as Error);
    }
  }

  onSent(): void {
    if (this.#done) return;
    this.#result.sent = true;
    this.#attempt.onSent?.();
    this.#startUpload?.();
  }

  onHead(status: number, headers: ResponseHeaders): void {
    if (this.#done) return;
    const { settings } = this.#attempt.call;
    const reply = { status, headers, url: this.#hop.url.href, body: undefined };
    this.#result.sent = true;
    this.#result.reply = reply;
    this.#isSuccess = status < 300;
    if (this.#isSuccess) this.#maxBytes = settings.maxResponseBytes ?? defaultMaxBytes;
    // Nobody needs a redirect's body. If it has come already the socket is kept; it is not waited for.
    if (isFollowed(reply, settings)) setImmediate(() => this.#finish(true));
  }

  onData(chunk: Buffer): void {
    if (this.#done || chunk.length === 0) return;
    const encoding = this.#result.reply?.headers['content-encoding'];
    if (encoding !== undefined && this.#size === 0 && !this.#inflater) this.#startInflating(encoding, chunk);
    if (!this.#inflater) this.#take(chunk);
    else if (!this.#inflater.write(chunk)) this.#wire?.pause();
  }

  onEnd(): void {
    this.#wire = undefined;
    if (this.#inflater && !this.#done) this.#inflater.end();
    else this.#finish(false);
  }

  onError(error: Error): void {
    if (this.#done) return;
    const { fault, unsent, final } = networkFault(error);
    if (unsent && !this.#result.reply) this.#result.sent = false;
    this.#fail(fault, final);
  }

  readonly #cancel = (reason: Stopped): void => {
    if (this.#done) return;
    if (reason.fault.kind === 'timeout') this.#result.fault = reason.fault;
    else this.#result.interruption = reason;
    this.#finish(true);
  };

  #createUpload({ content }: Body): Readable {
    const { call } = this.#attempt;
    const { attemptIsSet, totalIsSet } = call.policy.timeout;
    const length = this.#hop.headers['content-length'];
    return (this.#upload = createUpload(content, length === undefined ? undefined : Number(length), {
      whenSent: () => new Promise((resolve) => (this.#result.sent ? resolve() : (this.#startUpload = resolve))),
      onSpent: () => (call.replayable &&= typeof call.body === 'function'),
      onProgress: () => {
        if (this.#done) return;
        if (!attemptIsSet) this.#limit.countdown.restart();
        if (!totalIsSet) call.deadline?.restart();
      },
      onSourceError: (cause) => {
        const summary = 'failed because its body could not be read; see the cause';
        this.#cancel(stopped('not-retryable', { kind: 'local', code: 'UPLOAD_FAILED', summary, cause }));
      },
    }));
  }

  #startInflating(encoding: string, start: Buffer): void {
    this.#inflater = createInflater(encoding, start)
      ?.on('data', (chunk: Buffer) => this.#take(chunk))
      .on('drain', () => this.#wire?.resume())
      .on('end', () => this.#finish(true))
      .on('error', () => {
        const summary = `answered ${this.#result.reply?.status}, but the reply's compression is damaged or cut short`;
        this.#fail({ kind: 'response', code: 'INVALID_BODY', summary }, false);
      });
  }

  #take(chunk: Buffer): void {
    if (this.#done) return;
    const room = this.#maxBytes - this.#size;
    this.#size += chunk.length;
    if (chunk.length <= room) return void this.#chunks.push(chunk);
    if (!this.#isSuccess) {
      this.#chunks.push(chunk.subarray(0, room));
      return this.#finish(true);
    }
    const summary = `answered ${this.#result.reply?.status}, but the reply is larger than maxResponseBytes (${this.#maxBytes})`;
    this.#fail({ kind: 'response', code: 'RESPONSE_TOO_LARGE', summary }, true);
  }

  #fail(fault: Fault, final: boolean): void {
    if (this.#done) return;
    this.#result.fault = fault;
    this.#result.final = final;
    this.#finish(true);
  }

  #finish(abort: boolean): void {
    if (this.#done) return;
    this.#done = true;
    this.#limit.unlisten(this.#cancel);
    if (abort) this.#wire?.abort();
    this.#upload?.destroy();
    this.#inflater?.destroy();
    const chunks = this.#chunks;
    const usable = !this.#isSuccess || !(this.#result.fault ?? this.#result.interruption);
    if (usable && chunks.length > 0)
      this.#result.bytes = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
    this.#resolve(this.#result);
  }
}
