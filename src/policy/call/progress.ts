import { debug } from '../debug/log.js';
import { awaited, type Waited, type WaitReason } from '../events.js';
import type { Stopped } from '../outcome/outcome.js';
import type { Peer } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import type { Timings } from '../vocabulary.js';
import type { Call } from './call.js';

/** Room under a limit, which an attempt holds until its request is sent, the server has answered, or the body has ended. */
export interface Permit {
  readonly until: 'sent' | 'answered' | 'ended';
  /** `used` is false if no attempt was made. */
  release(used: boolean): void;
}

/** Hears what an attempt shows of its server before it has an outcome. */
export interface ProgressListener {
  throttled(wait: number): void;
  streaming(quotaWait: number | undefined): void;
}

/** How far an attempt has got. Each method marks a step, and its comment names the caller. */
export class Progress implements Peer {
  /** Set by the retry loop, for a retry that takes its token only as it starts. It returns the refusal if there is none. */
  pay: (() => Stopped | undefined) | undefined;
  /** Set by the hedge stage. */
  onStart: (() => void) | undefined;
  readonly #call: Call;
  #permits: Permit[] | undefined;
  #waited: Waited | undefined;
  #queued = 0;
  /** Its number in the call's history, once it has started. */
  #number = 0;
  #listener: ProgressListener | undefined;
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

  /** The timings in its history record, once it has started. The exchange fills them in. */
  get timings(): Timings {
    return this.#call.history.time(this.#number, this.#queued);
  }

  /** Its request has been sent. */
  get asked(): boolean {
    return this.#asked;
  }

  /** The slot that it holds under `concurrency`, if any. */
  get slot(): Permit | undefined {
    return this.#permits?.find(({ until }) => until === 'ended');
  }

  /** It has waited for its turn. Told by a queue. */
  queued(reason: WaitReason, duration: number): void {
    debug?.note(this.#call, `waited ${formatDuration(duration)} for ${awaited[reason]}`);
    const waited = (this.#waited ??= {});
    waited[reason] = (waited[reason] ?? 0) + Math.round(duration);
    this.#queued += Math.round(duration);
  }

  /** It has passed a limit. Told by that limit. */
  hold(permit: Permit | undefined): undefined {
    if (permit) (this.#permits ??= []).push(permit);
  }

  /** It has passed the gate. Told by the record stage. */
  started(number: number, listener: ProgressListener): void {
    this.#number = number;
    this.#listener = listener;
    this.onStart?.();
  }

  /** Its request starts to leave. Told by the exchange, as are the three below. */
  sent(): void {
    if (!this.#asked) this.#call.deadline.countRequests(1);
    this.#asked = true;
    this.release(true, 'sent');
  }

  /** The headers of a failure name a wait. Its body can be slow, and no copy or other call must go out meanwhile. */
  toldToWait(wait: number, throttled: boolean): void {
    this.#call.history.noteAskedWait(this.#call.clock.now() + wait);
    if (throttled) this.#listener?.throttled(wait);
  }

  /** A streamed reply has begun well. It can last for hours, so what it shows of the server counts now. */
  streaming(quotaWait: number | undefined): void {
    debug?.note(this.#call, 'streams its reply');
    this.#call.history.isStreaming = true;
    this.#listener?.streaming(quotaWait);
    this.release(true, 'answered');
  }

  /** Nobody is reading its streamed reply, so its slot is given back. */
  unread(): void {
    this.release(true, 'ended');
  }

  /** Gives back the permits that last until `moment`, or all of them. */
  release(used: boolean, moment?: Permit['until']): void {
    const permits = this.#permits;
    if (!permits) return;
    this.#permits = moment && permits.filter(({ until }) => until !== moment);
    for (const permit of permits) if (permit.until === (moment ?? permit.until)) permit.release(used);
  }
}
