import { hash, randomUUID } from 'node:crypto';
import type { AboutCall, AboutGroup, Emit } from '../events.js';
import { patientTotal, type CallPolicy } from '../options/defaults.js';
import { processWide } from '../process-wide.js';
import type { Route } from '../routes/route.js';
import type { Cancellation } from '../time/cancellation.js';
import type { Clock } from '../time/clock.js';
import { Deadline } from '../time/deadline.js';
import type { CallRequest, RequestSummary } from '../vocabulary.js';
import { History } from '../outcome/history.js';
import type { Outcome } from '../outcome/outcome.js';
import { Safety } from './safety.js';

const ids = processWide('call-ids', () => ({ last: 0 }));

/** What is known of a call before its first attempt. */
export interface CallTerms {
  readonly policy: CallPolicy;
  readonly signals: readonly AbortSignal[];
  readonly scope: string;
  readonly route: Route;
  /** A hash of the credential or proxy that it has in place of its client's own; empty if there is none. */
  readonly credential: string;
  /** The call has set itself a shorter time limit than its client has. */
  readonly hasShortTimeout: boolean;
  /** Repeating the request does no harm, even if the server has acted on it. */
  readonly safe: boolean;
  /** Two copies of the request may be under way at once. */
  readonly hedgeable: boolean;
  /** Unset when nobody listens, so `emit?.({ … })` builds nothing. */
  readonly emit: Emit | undefined;
}

/**
 * One call, shared by all its attempts. No field can be assigned: what changes is kept by `history`, `safety`,
 * `deadline` and `cancellation`. Any other fact travels inward on the attempt, or outward on the outcome.
 */
export class Call {
  readonly id = ++ids.last;
  readonly clock: Clock;
  readonly policy: CallPolicy;
  readonly route: Route;
  readonly hasShortTimeout: boolean;
  readonly hedgeable: boolean;
  readonly emit: Emit | undefined;
  readonly startedAt: number;
  /** Cancelled by the deadline or a signal. */
  readonly cancellation: Cancellation;
  readonly history = new History();
  readonly safety: Safety;
  readonly deadline: Deadline;
  /** The request changes nothing, whatever its method. Work given to `retry()` may. */
  readonly reads: boolean = false;
  #scope: string;
  #credential: string;

  constructor(
    clock: Clock,
    { policy, signals, scope, route, credential, hasShortTimeout, safe, hedgeable, emit }: CallTerms,
  ) {
    this.clock = clock;
    this.policy = policy;
    this.#scope = scope;
    this.route = route;
    this.#credential = credential;
    this.hasShortTimeout = hasShortTimeout;
    this.hedgeable = hedgeable;
    this.emit = emit;
    this.startedAt = clock.now();
    this.safety = new Safety(safe);
    this.cancellation = this.deadline = new Deadline(clock, policy.timeout.total, signals);
  }

  get scope(): string {
    return this.#scope;
  }

  get credential(): string {
    return this.#credential;
  }

  /** The narrowest group that it belongs to: the calls of its route that have its credential. */
  get lane(): string {
    return this.credential ? `${this.credential} ${this.route.name}` : this.route.name;
  }

  /** Only before its first attempt meets any state of a scope. */
  protected moveTo(scope: string, credential: string): void {
    this.#scope = scope;
    this.#credential = credential;
  }

  /** The request for callbacks. Work given to `retry()` has none. */
  get request(): CallRequest | undefined {
    return undefined;
  }

  /** The request for errors and events. */
  get summary(): RequestSummary | undefined {
    return undefined;
  }

  /** Making the whole call anew would do no harm. An idempotency key is not enough, since a new call may get a new key. */
  get idempotent(): boolean {
    return this.safety.safe;
  }

  /** The server's own reason for a failed reply, if the user has asked for it. */
  detailOf?(outcome: Outcome): string | undefined;

  elapsed(): number {
    return this.clock.now() - this.startedAt;
  }

  /** What is left of the longest wait that a server has asked of this call. */
  waitLeft(): number | undefined {
    const left = this.history.notBefore - this.clock.now();
    return left > 0 ? Math.ceil(left) : undefined;
  }

  /** Whether it would still rather wait than fail. A stream has no deadline, and must not wait for ever. */
  isPatient(): boolean {
    const waited = this.clock.now() - Math.max(this.startedAt, this.history.progressedAt);
    return this.policy.patient && (this.deadline.endsAt < Infinity || waited < patientTotal);
  }

  remaining(): number {
    return Math.max(0, this.deadline.endsAt - this.clock.now());
  }
}

/** What each of an HTTP call's events says of it. */
export function aboutCall({ id, summary, scope, route }: Call): AboutCall {
  return { callId: id, request: summary as RequestSummary, scope, route: route.path };
}

/** What an event says of the part of a scope that it is about. */
export function aboutGroup(route: Route | undefined, credential: string): AboutGroup {
  return {
    ...(route && { route: route.path, method: route.method }),
    ...(credential && { credential: labelOf(credential) }),
  };
}

let salt: string | undefined;

/** Tells credentials apart in events and stats. It is salted, so that a weak password cannot be guessed from it. */
export function labelOf(credential: string): string {
  return hash('sha256', (salt ??= randomUUID()) + credential).slice(0, 8);
}
