import type { Readable } from 'node:stream';
import { stopped, type Fault, type Stopped } from '../../policy/call/outcome.js';
import { readQuotaWait, readRetryAfter } from '../../policy/retry/retry-after.js';
import type { TimeLimit } from '../../policy/time/attempt-timeout.js';
import { Countdown } from '../../policy/time/clock.js';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import { targetOf, type HttpAttempt } from '../call/http-attempt.js';
import { Journey } from '../places/journey.js';
import type { Body } from '../request/sources/content.js';
import type { Transfer } from '../transfer/transfer.js';
import type { Connections } from '../transport/connections.js';
import { networkFault } from '../transport/network-fault.js';
import type { Wire, WireListener } from '../transport/transport.js';
import { inOwnContext } from './context.js';
import { noBytes, nothingExchanged, type Exchanged, type Hop } from './hop.js';
import { Receiver, type Flow } from './receiver.js';
import { isFollowed } from './redirects.js';
import { createUpload, isSmall } from './upload.js';

const defaultMaxBytes = 100_000_000;
/** Whoever means to read a streamed body has begun by now. */
const timeToBeginReading = 100;

/** Sends one request and takes in its reply. Never rejects. */
export function exchange(
  connections: Connections,
  attempt: HttpAttempt,
  hop: Hop,
  limit: TimeLimit,
): Promise<Exchanged> {
  return new Promise((resolve) => new Exchange(attempt, hop, limit, resolve).start(connections));
}

class Exchange implements WireListener, Flow {
  readonly #attempt: HttpAttempt;
  readonly #hop: Hop;
  readonly #limit: TimeLimit;
  readonly #resolve: (result: Exchanged) => void;
  readonly #result: Exchanged;
  readonly #journey: Journey;
  #done = false;
  /** Unset once the reply has ended, when there is nothing left to pause or abort. */
  #wire: Wire | undefined;
  #upload: Readable | undefined;
  #startUpload: (() => void) | undefined;
  #receiver: Receiver | undefined;
  /** Set while the body is streamed. The time limit is then on silence, and stands still while the reader does. */
  #transfer: Transfer | undefined;
  #readerIsBehind = false;
  /** Runs while the body's reader may have gone for good. */
  #absence: Countdown | undefined;
  #movedAt = 0;

  constructor(attempt: HttpAttempt, hop: Hop, limit: TimeLimit, resolve: (result: Exchanged) => void) {
    this.#attempt = attempt;
    this.#hop = hop;
    this.#limit = limit;
    this.#resolve = resolve;
    this.#result = nothingExchanged(hop.headers);
    this.#journey = new Journey(attempt.call, this.#atHome ? attempt.region?.visit : undefined);
  }

  get #atHome(): boolean {
    return this.#hop.origin === targetOf(this.#attempt).origin;
  }

  start(connections: Connections): void {
    this.#limit.listen(this.#cancel);
    if (this.#done) return;
    const { settings, emit } = this.#attempt.call;
    const runsUserCode = this.#attempt.transfer ?? this.#hop.onHead ?? emit;
    const { url, origin, method, headers, body } = this.#hop;
    const content = body && (isSmall(body.content) ? body.content : this.#createUpload(body));
    try {
      this.#wire = connections.send(
        { url, origin, method, headers, body: content, journey: this.#journey },
        settings,
        this.#atHome,
        runsUserCode ? inOwnContext(this) : this,
      );
      if (this.#done) this.#wire.abort();
    } catch (error) {
      this.onError(error as Error);
    }
  }

  onSent(): void {
    if (this.#done) return;
    this.#result.sent = true;
    this.#hop.onSent?.();
    this.#attempt.progress.sent();
    if (this.#upload) this.#movedAt = this.#attempt.call.clock.now();
    this.#startUpload?.();
  }

  onHead(status: number, headers: ResponseHeaders, reason = ''): void {
    if (this.#done) return;
    const { call, transfer, progress } = this.#attempt;
    const { settings, clock } = call;
    const reply = { status, headers, url: this.#hop.url.href, body: undefined };
    this.#result.sent = true;
    this.#result.reply = reply;
    this.#hop.onHead?.(reply);
    if (status >= 500 && status !== 501 && status !== 505) this.#result.elsewhere = this.#journey.failed('error');
    const wait = status < 400 ? undefined : readRetryAfter(headers, clock.date());
    if (wait) progress.toldToWait(wait, status === 429 && !settings.classify);
    // A redirect makes a new URL object, even when it leads to the same address.
    transfer?.destination.onArrival?.({ reason, redirected: this.#hop.url !== targetOf(this.#attempt).url });
    // Nobody needs a redirect's body. If it has come already the socket is kept; it is not waited for.
    if (isFollowed(reply, settings)) return void setImmediate(() => this.finish());

    const intake = transfer?.begin(reply) ?? 'buffer';
    this.#result.streamed = intake !== 'buffer';
    if (intake === 'skip') return this.finish();
    if (typeof intake === 'object') return this.fail(intake.fault, intake.final);
    if (intake === 'stream') {
      this.#transfer = transfer;
      this.#journey.answered();
      this.#limit.limitSilence(transfer?.destination.silence);
      progress.streaming(readQuotaWait(headers, clock.date()));
      if (progress.slot) this.#absence = new Countdown(clock, timeToBeginReading, () => this.#lookForReader());
    }
    const maxBytes = settings.maxResponseBytes ?? (this.#transfer ? Infinity : defaultMaxBytes);
    this.#receiver = new Receiver(reply, maxBytes, this.#transfer, this);
    this.#receiver.begin(this.#hop, settings);
  }

  onData(chunk: Buffer): void {
    if (this.#done || chunk.length === 0) return;
    if (this.#transfer && !this.#readerIsBehind) this.#limit.countdown.restart();
    this.#receiver?.write(chunk);
  }

  onEnd(): void {
    this.#wire = undefined;
    const shortfall = this.#transfer?.shortfall();
    if (shortfall && this.#hop.method !== 'HEAD') this.fail(shortfall, false);
    else if (this.#receiver && !this.#done) this.#receiver.end();
    else this.finish();
  }

  onError(error: Error): void {
    if (this.#done) return;
    const { fault, unsent, final } = networkFault(error);
    if (unsent && !this.#result.reply) this.#result.sent = false;
    this.fail(fault, final && !this.#result.reply);
  }

  pause(byReader: boolean): void {
    if (this.#done) return;
    this.#wire?.pause();
    if (!byReader) return;
    this.#readerIsBehind = true;
    this.#limit.countdown.stop();
  }

  resume(byReader: boolean): void {
    if (this.#done || byReader !== this.#readerIsBehind) return;
    this.#readerIsBehind = false;
    if (byReader) {
      this.#limit.countdown.restart();
      this.#absence?.restart();
    }
    this.#wire?.resume();
  }

  fail(fault: Fault, final: boolean): void {
    if (this.#done) return;
    this.#result.fault = fault;
    this.#result.final = final;
    if (!final || !this.#result.sent)
      this.#result.elsewhere ||= this.#journey.failed(
        this.#result.sent ? 'unanswered' : 'unreached',
        fault.kind === 'timeout',
      );
    this.#result.progressed = this.#transfer?.interrupted() ?? false;
    this.finish();
  }

  finish(): void {
    if (this.#done) return;
    this.#done = true;
    this.#limit.unlisten(this.#cancel);
    this.#absence?.stop();
    if (this.#result.reply) this.#journey.answered();
    else this.#journey.end();
    this.#wire?.abort();
    this.#upload?.destroy();
    this.#result.bytes = this.#receiver?.close() ?? noBytes;
    this.#resolve(this.#result);
  }

  readonly #cancel = (reason: Stopped): void => {
    if (reason.fault.kind === 'timeout') return this.fail(reason.fault, false);
    if (!this.#done) this.#result.interruption = reason;
    this.finish();
  };

  /** A reader who has not begun, or who has taken nothing for as long as an attempt may take, holds no slot. */
  #lookForReader(hasBegun = false): void {
    const { call, progress } = this.#attempt;
    if (hasBegun ? this.#readerIsBehind : this.#transfer?.destination.isUnread?.()) return progress.unread();
    this.#absence = new Countdown(call.clock, call.policy.timeout.attempt, () => this.#lookForReader(true));
  }

  #createUpload({ content }: Body): Readable {
    const { call, transfer } = this.#attempt;
    const { attemptIsSet, totalIsSet } = call.policy.timeout;
    const length = this.#hop.headers['content-length'];
    return (this.#upload = createUpload(content, length === undefined ? undefined : Number(length), {
      whenSent: () => new Promise((resolve) => (this.#result.sent ? resolve() : (this.#startUpload = resolve))),
      onSpent: () => {
        if (typeof call.body === 'function') return;
        call.safety.spend('its body is a stream that has been read. Give body a function that makes a new stream');
      },
      onProgress: () => {
        if (this.#done || this.#readerIsBehind) return;
        if (!attemptIsSet || transfer) this.#limit.countdown.restart();
        const now = call.clock.now();
        if (!totalIsSet) call.deadline.extend(now - this.#movedAt);
        this.#movedAt = now;
      },
      onSourceError: (cause) => {
        const summary = 'failed because its body could not be read; see the cause';
        this.#cancel(stopped('not-retryable', { kind: 'local', code: 'UPLOAD_FAILED', summary, cause }));
      },
    }));
  }
}
