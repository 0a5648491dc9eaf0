import { debug } from '../debug/log.js';
import type { Waited, WaitReason } from '../events.js';
import { readQuotaWait } from '../retry/retry-after.js';
import type { Finding, Flight } from '../scopes/traffic.js';
import type { Party } from '../time/clock.js';
import type { Timings } from '../vocabulary.js';
import type { Call } from './call.js';
import type { Outcome } from './outcome.js';

/** Learns what an attempt showed of the server; `undefined` if it never began. */
export interface Learner {
  learn(finding: Finding | undefined): void;
}

const streamBegan: Outcome = { kind: 'succeeded' };

/**
 * What stages learn of an attempt besides its outcome, or before that comes back to them. Each field is set by the
 * one stage that is named beside it, on the attempt's way in. Each method is a moment, and lists all who learn of it.
 */
export class Progress implements Party {
  /** Hedge. */
  race: { started(): void } | undefined;
  /** Learned limits. */
  limits: Learner | undefined;
  /** Rate limit. */
  permit: { settle(spent: boolean): void } | undefined;
  /** Concurrency. */
  slot: { free(): void } | undefined;
  /** Shared rate limit. */
  sharedPermit: { settle(spent: boolean): void } | undefined;
  /** Pause guard. */
  pauses: { hold(call: Call, wait: number | undefined): void } | undefined;
  /** Breaker. */
  admission: Learner | undefined;
  readonly #call: Call;
  #waited: Waited | undefined;
  #queued = 0;
  /** Its number in the call's history, once it has started. */
  #number = 0;
  #flight: Flight | undefined;
  #asked = false;

  constructor(call: Call) {
    this.#call = call;
  }

  /** Unset if no queue has held it. */
  get waited(): Readonly<Waited> | undefined {
    return this.#waited;
  }

  get hasStarted(): boolean {
    return this.#number > 0;
  }

  /** Those in its record, once it has started. The exchange fills them in. */
  get timings(): Timings {
    return this.#call.history.time(this.#number, this.#queued);
  }

  /** Its request is out. */
  get asked(): boolean {
    return this.#asked;
  }

  /** The attempt has waited for its turn. Told by the queue. */
  queued(reason: WaitReason, duration: number): void {
    debug?.waited(this.#call, duration, reason);
    const waited = (this.#waited ??= {});
    waited[reason] = (waited[reason] ?? 0) + Math.round(duration);
    this.#queued += Math.round(duration);
  }

  /** It has passed every queue. Told by the record stage. */
  started(number: number, flight: Flight): void {
    this.#number = number;
    this.#flight = flight;
    this.race?.started();
  }

  /** Its request starts to leave. Told by the exchange, as are the three below. */
  sent(): void {
    if (!this.#asked) this.#call.deadline.countRequests(1);
    this.#asked = true;
    this.sharedPermit?.settle(true);
    this.permit?.settle(true);
  }

  /** The headers of a failure name a wait. Its body can be slow, and no copy or other call must go out meanwhile. */
  toldToWait(wait: number, throttled: boolean): void {
    const call = this.#call;
    call.history.noteAskedWait(call.clock.now() + wait);
    if (throttled) this.pauses?.hold(call, wait);
  }

  /** A streamed reply has begun well. It can last for hours, so what it shows of the server counts now. */
  streaming(quotaWait: number | undefined): void {
    debug?.note(this.#call, 'streams its reply');
    this.#teach(this.#flight?.land(streamBegan, this.#call.clock.now()));
    this.pauses?.hold(this.#call, quotaWait);
  }

  /** Nobody reads that reply, and perhaps nobody ever will. */
  unread(): void {
    this.slot?.free();
  }

  /** It has its outcome, and still holds its slot. Told by the record stage. */
  ended(outcome: Outcome, now: number): void {
    const call = this.#call;
    if (this.#asked) call.deadline.countRequests(-1);
    // A 2xx that is of no use still tells of the quota. A stream's has been heard already.
    if (outcome.kind !== 'succeeded' && !outcome.blame && this.#flight && outcome.reply && outcome.reply.status < 300)
      this.pauses?.hold(call, readQuotaWait(outcome.reply.headers, call.clock.date()));
    if (this.#flight || !this.hasStarted) this.#teach(this.#flight?.land(outcome, now));
    if (!outcome.retryAfter || !this.hasStarted) return;
    if (outcome.kind !== 'succeeded') call.history.noteAskedWait(now + outcome.retryAfter);
    if (
      outcome.kind === 'succeeded' ||
      (outcome.kind === 'failed' && outcome.verdict === 'throttled' && !outcome.sparesScope)
    )
      this.pauses?.hold(call, outcome.retryAfter);
  }

  #teach(finding: Finding | undefined): void {
    this.#flight = undefined;
    this.admission?.learn(finding);
    this.limits?.learn(finding);
  }
}
