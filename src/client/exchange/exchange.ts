import type { Fault, Stopped } from '../../policy/outcome/outcome.js';
import { readRetryAfter } from '../../policy/retry/retry-after.js';
import type { TimeLimit } from '../../policy/call/attempt-timeout.js';
import { testSwitches } from '../../policy/time/test-switches.js';
import type { ResponseHeaders } from '../../policy/vocabulary.js';
import { targetOf, type PreparedAttempt } from '../http-attempt.js';
import { Routing } from '../endpoints/routing.js';
import type { Failure } from '../endpoints/endpoint.js';
import type { Transfer } from '../transfer/transfer.js';
import type { Connections } from '../transport/connections.js';
import { networkFault } from '../transport/faults/network-fault.js';
import { Stopwatch } from '../transport/stopwatch.js';
import type { Wire, WireListener } from '../transport/transport.js';
import { inOwnContext } from './context.js';
import { noBytes, nothingExchanged, type Exchanged, type Hop } from './hop.js';
import { ReaderWatch } from './reader-watch.js';
import { Receiver, type Flow } from './receiver.js';
import { isFollowed } from './redirects.js';
import { isSmall, Upload, type UploadListener } from './upload.js';

const defaultMaxBytes = 100_000_000;
/** A server that hangs up on an upload whose source has been silent for this long has tired of waiting for it. */
const longStall = 1000;

/** Sends one request and takes in its reply. Never rejects. */
export function exchange(
  connections: Connections,
  attempt: PreparedAttempt,
  hop: Hop,
  limit: TimeLimit,
): Promise<Exchanged> {
  return new Promise((resolve) => new Exchange(attempt, hop, limit, resolve).start(connections));
}

class Exchange implements WireListener, Flow, UploadListener {
  readonly #attempt: PreparedAttempt;
  readonly #hop: Hop;
  readonly #limit: TimeLimit;
  readonly #resolve: (result: Exchanged) => void;
  readonly #result: Exchanged;
  readonly #routing: Routing;
  readonly #stopwatch: Stopwatch;
  /** False if a redirect has led to another origin. */
  readonly #sameOrigin: boolean;
  #done = false;
  readonly #releaseClock = testSwitches.skipper?.holdFor();
  /** Unset once the reply has ended, when there is nothing left to pause or abort. */
  #wire: Wire | undefined;
  #upload: Upload | undefined;
  #receiver: Receiver | undefined;
  /** These two are set while the body is streamed. */
  #transfer: Transfer | undefined;
  #reader: ReaderWatch | undefined;

  constructor(attempt: PreparedAttempt, hop: Hop, limit: TimeLimit, resolve: (result: Exchanged) => void) {
    this.#attempt = attempt;
    this.#hop = hop;
    this.#limit = limit;
    this.#resolve = resolve;
    this.#sameOrigin = hop.origin === targetOf(attempt).origin;
    this.#result = nothingExchanged(hop.headers);
    if (!this.#sameOrigin) this.#result.blame = 'other-origin';
    this.#routing = new Routing(attempt.call, this.#sameOrigin ? attempt.region?.selection : undefined);
    this.#stopwatch = new Stopwatch(attempt.call.clock, attempt.progress.timings);
  }

  start(connections: Connections): void {
    const { call, spellings } = this.#attempt;
    call.deadline.askVeto();
    this.#limit.listen(this.interrupt);
    if (this.#done) return;
    const { settings, emit } = call;
    const runsUserCode = this.#attempt.transfer ?? this.#hop.onHead ?? emit;
    const { url, origin, method, headers, body } = this.#hop;
    // `search` does not tell an empty query from none. Only `fetch` sends its question mark.
    const path = url.pathname + (url.search || (settings.isFetch && url.href.endsWith('?') ? '?' : ''));
    const content =
      body &&
      (isSmall(body.content)
        ? body.content
        : (this.#upload = new Upload(call, body, headers['content-length'], this)).stream);
    try {
      this.#wire = connections.send(
        {
          url,
          origin,
          method,
          path,
          headers,
          spellings,
          body: content,
          routing: this.#routing,
          stopwatch: this.#stopwatch,
        },
        settings,
        this.#sameOrigin,
        runsUserCode ? inOwnContext(this) : this,
      );
      if (this.#done) this.#wire.abort();
    } catch (error) {
      this.onError(error as Error);
    }
  }

  onSent(): void {
    // The wait for a connection can be long. Without a wire there was none, and nothing could stop the request.
    if (this.#wire) this.#attempt.call.deadline.askVeto();
    if (this.#done) return;
    this.#result.sent = true;
    this.#stopwatch.lap('queued');
    this.#hop.onSent?.();
    this.#attempt.progress.sent();
    this.#upload?.begin();
  }

  onHead(status: number, headers: ResponseHeaders, reason = ''): void {
    if (this.#done) return;
    // A transport passes over interim replies. What is left below 200 is no answer to a request of ours.
    if (status < 200) return this.onError(Object.assign(new Error('Invalid status.'), { code: 'HPE_INVALID_STATUS' }));
    this.#stopwatch.lap('firstByte');
    const { call, transfer, progress } = this.#attempt;
    const { settings, clock } = call;
    const reply = { status, headers, url: this.#hop.url.href, body: undefined };
    this.#result.sent = true;
    this.#result.reply = reply;
    this.#hop.onHead?.(reply);
    if (status === 408 && this.#upload?.isStalled(0)) this.#blameCaller();
    if (status >= 500 && status !== 501 && status !== 505) this.#blameEndpoint('error');
    const wait = status < 400 ? undefined : readRetryAfter(headers, clock.date(), { throttled: status === 429 });
    if (wait) progress.toldToWait(wait, status === 429 && this.#sameOrigin && !settings.classify);
    // A redirect makes a new URL object, even when it leads to the same address.
    transfer?.destination.onHead?.({ reason, redirected: this.#hop.url !== targetOf(this.#attempt).url });
    // Nobody needs a redirect's body. If it has come already the socket is kept; it is not waited for.
    if (isFollowed(reply, settings)) return void setImmediate(() => this.finish());

    const handling = transfer?.begin(reply) ?? 'buffer';
    this.#result.streamed = handling !== 'buffer';
    if (handling === 'skip') return this.finish();
    if (typeof handling === 'object') return this.fail(handling.fault, handling.final);
    if (transfer && handling === 'stream') {
      this.#transfer = transfer;
      this.#routing.answered();
      this.#reader = new ReaderWatch(this.#attempt, transfer, this.#limit);
      progress.streaming(this.#sameOrigin ? transfer.quotaWait : undefined);
    }
    const maxBytes = settings.maxResponseBytes ?? (this.#transfer ? Infinity : defaultMaxBytes);
    const isCut = status >= 300 || (settings.provider?.cutsReplies === true && !transfer && !settings.maxResponseBytes);
    this.#receiver = new Receiver(reply, isCut ? 'cut' : maxBytes, this.#transfer, this);
    this.#receiver.begin(this.#hop, settings);
  }

  onData(chunk: Buffer): void {
    if (this.#done || chunk.length === 0) return;
    this.#reader?.onData();
    this.#receiver?.write(chunk);
  }

  onEnd(): void {
    this.#wire = undefined;
    const shortfall = this.#transfer?.shortfall();
    if (shortfall && this.#hop.method !== 'HEAD') this.fail(shortfall, false);
    else if (this.#receiver && !this.#done) {
      this.#stopwatch.lap('download');
      this.#receiver.end();
    } else this.finish();
  }

  onError(error: Error, unread = false): void {
    if (this.#done) return;
    if (unread && !this.#result.reply) this.#result.sent = false;
    const { sent } = this.#result;
    const { fault, final, refused } = networkFault(error, sent, this.#attempt.call.settings.socketPath);
    // A failover region that is barred or has a bad certificate is one that is down: the call may still succeed at `baseUrl`.
    const inFailover = this.#sameOrigin && targetOf(this.#attempt) !== this.#attempt.call.target;
    const isSpare = inFailover && !sent && refused !== 'request';
    if (refused ? !isSpare : this.#upload?.isStalled(longStall)) this.#blameCaller();
    this.fail(fault, final && !isSpare && !this.#result.reply);
  }

  pause(byReader: boolean): void {
    if (this.#done) return;
    this.#wire?.pause();
    if (byReader) this.#reader?.onBehind();
  }

  resume(byReader: boolean): void {
    if (this.#done || byReader !== (this.#reader?.isBehind ?? false)) return;
    if (byReader) this.#reader?.onCaughtUp();
    this.#wire?.resume();
  }

  onUploadMoved(): boolean {
    if (this.#done || this.#reader?.isBehind) return false;
    const { call, transfer } = this.#attempt;
    if (!call.policy.timeout.attemptIsSet || transfer) this.#limit.restart();
    return true;
  }

  fail(fault: Fault, final: boolean): void {
    if (this.#done) return;
    this.#result.fault = fault;
    this.#result.final = final;
    const { sent } = this.#result;
    const hurried = fault.kind === 'timeout' && this.#attempt.call.hasShortTimeout;
    if (!final || !sent) this.#blameEndpoint(hurried ? 'hurried' : sent ? 'unanswered' : 'unreached');
    this.#result.progressed = this.#transfer?.interrupted() ?? false;
    this.finish();
  }

  finish(): void {
    if (this.#done) return;
    this.#done = true;
    this.#releaseClock?.();
    this.#limit.unlisten(this.interrupt);
    this.#reader?.stop();
    if (this.#result.reply) this.#routing.answered();
    else this.#routing.dropAddress();
    this.#wire?.abort();
    this.#upload?.stream.destroy();
    this.#result.bytes = this.#receiver?.close() ?? noBytes;
    this.#resolve(this.#result);
  }

  readonly interrupt = (reason: Stopped): void => {
    if (this.#done) return;
    if (reason.fault.kind !== 'timeout') {
      this.#result.interruption = reason;
      return this.finish();
    }
    if (this.#upload?.isStalled(0)) this.#blameCaller();
    this.fail(reason.fault, false);
  };

  /** An error status that has come already is the server's own, whatever follows. */
  #blameCaller(): void {
    if ((this.#result.reply?.status ?? 0) >= 500) return;
    this.#result.blame ??= 'caller';
    this.#routing.cancel();
  }

  #blameEndpoint(failure: Failure): void {
    if (this.#routing.failed(failure)) this.#result.blame ??= 'endpoint';
  }
}
