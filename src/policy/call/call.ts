import type { Emit } from '../events.js';
import type { CallPolicy } from '../options/defaults.js';
import { Cancellation } from '../time/cancellation.js';
import type { Clock, Countdown } from '../time/clock.js';
import type { AttemptRecord, CallRequest, Effect, RequestSummary } from '../vocabulary.js';
import type { Outcome } from './outcome.js';

let lastId = 0;

/** One call's state, shared by all its attempts. */
export class Call {
  readonly id = ++lastId;
  readonly clock: Clock;
  readonly policy: CallPolicy;
  readonly signals: readonly AbortSignal[];
  readonly startedAt: number;
  /** Cancelled by the deadline or a signal. */
  readonly cancellation = new Cancellation();
  readonly attempts: AttemptRecord[] = [];
  effect: Effect = 'none';
  scope = '';
  /** Repeating the request does no harm, even if the server has acted on it. */
  safe = true;
  /** Why the request cannot be made again, if it cannot: bytes have gone that cannot be had back. */
  notReplayable: string | undefined;
  /** Two copies of the request may be under way at once. */
  hedgeable = true;
  deadline: Countdown | undefined;
  /** Unset when nobody listens, so `emit?.({ … })` builds nothing. */
  emit: Emit | undefined;

  constructor(clock: Clock, policy: CallPolicy, signals: readonly AbortSignal[]) {
    this.clock = clock;
    this.policy = policy;
    this.signals = signals;
    this.startedAt = clock.now();
  }

  /** The request for callbacks. Work given to `retry()` has none. */
  get request(): CallRequest | undefined {
    return undefined;
  }

  /** The request for errors and events. */
  get summary(): RequestSummary | undefined {
    return undefined;
  }

  get endsAt(): number {
    return this.deadline?.endsAt ?? Infinity;
  }

  elapsed(): number {
    return this.clock.now() - this.startedAt;
  }

  remaining(): number {
    return Math.max(0, this.endsAt - this.clock.now());
  }
}

/** One pass of a call through the stages. A stage that adds to it hands on a copy. */
export interface Attempt<Of extends Call = Call> {
  readonly call: Of;
  readonly cancellation: Cancellation;
  /** A hedge's copy, which is dropped rather than queued. */
  readonly hedge: boolean;
  /** Called when the attempt has passed every queue. */
  readonly onStart: (() => void) | undefined;
  /** Called when the request starts to leave. */
  readonly onSent: (() => void) | undefined;
  /** Called when a streamed reply begins well, which can be long before the attempt ends. */
  readonly onStreaming: (() => void) | undefined;
  /** Called with the pause that a reply's headers ask for, if any, without waiting for its body. */
  readonly onWait: ((wait: number | undefined) => void) | undefined;
}

export function firstAttempt<Of extends Call>(call: Of): Attempt<Of> {
  return {
    call,
    cancellation: call.cancellation,
    hedge: false,
    onStart: undefined,
    onSent: undefined,
    onStreaming: undefined,
    onWait: undefined,
  };
}

export type Step<Input extends Attempt, Result = Outcome> = (attempt: Input) => Promise<Result>;

/** The shape of every stage: given the rest of the pipeline, it returns the pipeline with itself in front. */
export type Stage = <Input extends Attempt>(next: Step<Input>) => Step<Input>;

/** A stage that is turned off adds no step. */
export const off: Stage = (next) => next;
