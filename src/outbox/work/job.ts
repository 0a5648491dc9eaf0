import { shielded } from '../../client/observe/events.js';
import { Countdown, systemClock } from '../../policy/time/clock.js';
import type { Settings } from '../options.js';
import type { Row } from '../stores/storage.js';
import { callErrorIn, leaseExpired } from '../tries/item-errors.js';
import { afterExpiry, afterSearch, afterTry, untried, type Step } from '../tries/next-step.js';
import { isHit, cancelBody } from '../tries/replies.js';
import type { Result } from '../tries/result.js';
import { Try } from '../tries/try.js';
import type { SendContext } from '../types.js';
import type { Moment } from './moment.js';
import type { Queue } from '../queues/queue.js';

const longestSearch = 60_000;

/** One transaction's hold on the items that it took. */
export interface Claim {
  readonly lease: string;
  /** Just before the store was asked. */
  readonly askedAt: Moment;
  /** By the store's clock, a little later. */
  readonly storeTime: number;
}

export interface JobOutcome {
  readonly step: Step;
  /** Unset if no sender was called. */
  readonly result?: Result;
}

/** The work on one claimed item: a try, a search, or the verdict on an item that has expired or whose worker is gone. */
export class Job {
  readonly row: Row;
  readonly queue: Queue;
  readonly lease: string;
  /** Just before the store was asked for the lease, or for its last renewal. */
  leasedAt: Moment;
  /** By `performance.now()`. It is infinite until the job runs. */
  startedAt = Infinity;
  readonly #claim: Claim;
  readonly #settings: Settings;
  readonly #controller = new AbortController();
  #try: Try | undefined;
  #wasAborted = false;

  constructor(row: Row, queue: Queue, claim: Claim, settings: Settings) {
    this.row = row;
    this.queue = queue;
    this.lease = claim.lease;
    this.leasedAt = claim.askedAt;
    this.#claim = claim;
    this.#settings = settings;
  }

  /** It never rejects. */
  async run(): Promise<JobOutcome> {
    this.startedAt = performance.now();
    switch (this.queue.kind) {
      case 'pending':
        return this.#send();
      case 'unknown':
        return this.#search();
      case 'sending':
        return this.#after({ kind: 'cut off', error: leaseExpired });
      case 'expired':
        return { step: afterExpiry(this.row) };
    }
  }

  abort(why: string): void {
    this.#wasAborted = true;
    this.#controller.abort(new DOMException(why, 'AbortError'));
  }

  /** Ends a search, or a try that only waits, if the item can do that waiting in the store. */
  hurry(): void {
    if (this.queue.kind === 'unknown') return this.abort('The outbox is closing.');
    const result = this.#try?.ifInterrupted;
    if (result && this.#after(result).step.state !== 'unknown') this.#try?.interrupt('the outbox is closing');
  }

  async #send(): Promise<JobOutcome> {
    const { row } = this;
    const { telemetry } = this.#settings;
    const { sender } = this.queue;
    if (row.inDoubt && this.#safeLeft() <= 0) return { step: untried(row, 'unknown') };
    if (this.#obstacle() !== undefined) {
      const step = untried(row, 'pending');
      return { step: this.#timeLeft() > 0 ? step : afterExpiry(step) };
    }

    // A repeat that is in flight must not carry on past the end of the safe time either.
    const limit = row.inDoubt ? this.#abortAfter(this.#safeLeft(), "The sender's safeFor has passed.") : undefined;
    const trace = telemetry && shielded(() => telemetry.startTry(row));
    const send = (): unknown => sender.send(JSON.parse(row.data), this.#context());
    this.#try = new Try(() => this.#obstacle());
    const result = await this.#try.run(trace ? () => trace.run(send) : send, sender.result);
    if (trace) shielded(() => trace.end(result.error));
    limit?.stop();
    return this.#after(result);
  }

  /** Why no request may leave now. It reads the clock, since after a freeze any timer may be the first to run. */
  #obstacle(): string | undefined {
    if (this.row.inDoubt && this.#safeLeft() <= 0) return "the sender's safeFor has passed";
    // Someone else may have decided on the item by now.
    if (this.#wasAborted || this.leasedAt.age >= this.#settings.lease) return "the item's lease has ended";
    return this.#timeLeft() <= 0 ? 'the item has expired' : undefined;
  }

  #after(result: Result): JobOutcome {
    const { schedule } = this.#settings;
    const terms = { schedule, safeLeft: this.#safeLeft(), timeLeft: this.#timeLeft(), random: Math.random() };
    return { step: afterTry(this.row, result, terms), result };
  }

  async #search(): Promise<JobOutcome> {
    const limit = this.#abortAfter(longestSearch, 'The search took too long.');
    const aborted = new Promise((resolve) => this.#controller.signal.addEventListener('abort', () => resolve(false)));
    let found = false;
    let retryAfter = 0;
    try {
      const answer = await Promise.race([
        this.queue.sender.find?.(JSON.parse(this.row.data), this.#context()),
        aborted,
      ]);
      found = isHit(answer);
      cancelBody(answer);
    } catch (error) {
      retryAfter = shielded(() => callErrorIn(error))?.retryAfter ?? 0;
    }
    limit.stop();
    return { step: afterSearch(this.row, found, retryAfter, Math.random()) };
  }

  #safeLeft(): number {
    const { askedAt, storeTime } = this.#claim;
    const age = Math.max(0, storeTime - this.row.firstTriedAt) + askedAt.age;
    return Math.min(this.row.safeFor, this.queue.sender.safeFor) - age;
  }

  #timeLeft(): number {
    return (this.row.expiresAt ?? Infinity) - this.#claim.storeTime - this.#claim.askedAt.age;
  }

  #abortAfter(time: number, why: string): Countdown {
    return new Countdown(systemClock, time, () => this.abort(why));
  }

  #context(): SendContext {
    const controller = this.#controller;
    return {
      id: this.row.id,
      // Node makes a signal only when it is asked for, and that is slow.
      get signal() {
        return controller.signal;
      },
    };
  }
}
