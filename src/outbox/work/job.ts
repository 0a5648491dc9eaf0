import { shielded } from '../../client/observe/events.js';
import { Countdown, systemClock } from '../../policy/time/clock.js';
import type { Settings } from '../options.js';
import type { Row } from '../stores/storage.js';
import type { SendContext } from '../types.js';
import type { Queue } from './queues.js';
import { afterSearch, afterTry, untried, type Step } from '../tries/next-step.js';
import { isHit, cancelBody } from '../tries/replies.js';
import { callErrorIn, tryToSend, type Result } from '../tries/result.js';

const longestSearch = 60_000;

const cutOff: Result = {
  kind: 'cut off',
  error: {
    name: 'OutboxError',
    code: 'LEASE_EXPIRED',
    message: 'The worker that was sending this item fell silent, as in a crash. The server may have acted on it.',
  },
};

/** One transaction's hold on the items that it took. */
export interface Claim {
  readonly lease: string;
  /** By our monotonic clock, just before the store was asked. */
  readonly askedAt: number;
  /** By the store's clock, a little later. */
  readonly storeTime: number;
}

export interface JobOutcome {
  readonly step: Step;
  /** Unset if no sender was called. */
  readonly result?: Result;
}

/** The work on one claimed item: a try, a search, or the verdict on a try whose worker is gone. */
export class Job {
  readonly row: Row;
  readonly queue: Queue;
  readonly lease: string;
  readonly startedAt = performance.now();
  readonly #claim: Claim;
  readonly #settings: Settings;
  readonly #controller = new AbortController();

  constructor(row: Row, queue: Queue, claim: Claim, settings: Settings) {
    this.row = row;
    this.queue = queue;
    this.lease = claim.lease;
    this.#claim = claim;
    this.#settings = settings;
  }

  /** It never rejects. */
  async run(): Promise<JobOutcome> {
    if (this.queue.state === 'pending') return this.#send();
    return this.queue.state === 'unknown' ? this.#search() : this.#after(cutOff);
  }

  abort(why: string): void {
    this.#controller.abort(new DOMException(why, 'AbortError'));
  }

  async #send(): Promise<JobOutcome> {
    const { row } = this;
    const { lease, telemetry } = this.#settings;
    // After a freeze or a slow commit, someone else may have decided on the item by now.
    if (performance.now() - this.#claim.askedAt >= lease) return { step: untried(row, 'pending') };
    if (row.inDoubt && this.#safeLeft() <= 0) return { step: untried(row, 'unknown') };

    // The client's own retries must not carry a repeat past the end of the safe time.
    const limit = row.inDoubt ? this.#abortAfter(this.#safeLeft(), "The sender's safeFor has passed.") : undefined;
    const trace = telemetry && shielded(() => telemetry.startTry(row));
    const send = (): unknown => this.queue.sender.send(JSON.parse(row.data), this.#context());
    const result = await tryToSend(trace ? () => trace.run(send) : send);
    if (trace) shielded(() => trace.end(result.error));
    limit?.stop();
    return this.#after(result);
  }

  #after(result: Result): JobOutcome {
    const terms = { schedule: this.#settings.schedule, safeLeft: this.#safeLeft(), random: Math.random() };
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
      retryAfter = callErrorIn(error)?.retryAfter ?? 0;
    }
    limit.stop();
    return { step: afterSearch(this.row, found, retryAfter, Math.random()) };
  }

  #safeLeft(): number {
    const { askedAt, storeTime } = this.#claim;
    const age = Math.max(0, storeTime - this.row.firstTriedAt) + performance.now() - askedAt;
    return Math.min(this.row.safeFor, this.queue.sender.safeFor) - age;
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
