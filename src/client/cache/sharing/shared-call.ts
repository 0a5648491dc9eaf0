import { History } from '../../../policy/outcome/history.js';
import type { Outcome, Stopped } from '../../../policy/outcome/outcome.js';
import type { Safety } from '../../../policy/call/safety.js';
import type { Emit } from '../../../policy/events.js';
import type { Cancellation } from '../../../policy/time/cancellation.js';
import type { Clock } from '../../../policy/time/clock.js';
import { Deadline } from '../../../policy/time/deadline.js';
import { HttpCall } from '../../call/http-call.js';

/** A history that also tracks the attempts under way. */
class LiveHistory extends History {
  /** When each attempt that is under way began, by its number. */
  readonly beginnings = new Map<number, number>();
  readonly #clock: Clock;
  readonly #leaders: History;

  constructor({ clock, history }: HttpCall) {
    super();
    this.#clock = clock;
    this.#leaders = history;
  }

  /** The leader's history gets the wait at once, since a `retry()` around the leader may read it before the request ends. */
  override noteAskedWait(until: number): void {
    super.noteAskedWait(until);
    this.#leaders.noteAskedWait(until);
  }

  override begin(): number {
    const number = super.begin();
    this.beginnings.set(number, this.#clock.now());
    return number;
  }

  override end(...ended: Parameters<History['end']>): void {
    super.end(...ended);
    this.beginnings.delete(ended[0]);
  }
}

/** The leader's deadline without its timer: it cuts no attempt short, and only says whether a retry may begin. */
class BorrowedDeadline extends Deadline {
  lender: HttpCall | undefined;

  constructor(lender: HttpCall) {
    super(lender.clock, lender.policy.timeout.total, []);
    this.lender = lender;
  }

  override get endsAt(): number {
    return this.lender?.deadline.endsAt ?? -Infinity;
  }
}

/**
 * A request that many calls wait for. It is made in the name of one, its leader, with that call's options, events and
 * async context, but the leader's end does not cancel it. No new attempt begins in the name of a call that has ended.
 */
export class SharedCall extends HttpCall {
  override readonly id: number;
  override readonly startedAt: number;
  override readonly emit: Emit | undefined;
  override readonly safety: Safety;
  override readonly history: LiveHistory;
  override readonly deadline: BorrowedDeadline;
  override readonly cancellation: Cancellation;
  readonly leader: HttpCall;

  constructor(leader: HttpCall) {
    super(leader.clock, leader.settings, leader, leader, false);
    this.leader = leader;
    this.id = leader.id;
    this.startedAt = leader.startedAt;
    this.emit = leader.emit;
    this.safety = leader.safety;
    this.history = new LiveHistory(leader);
    this.cancellation = this.deadline = new BorrowedDeadline(leader);
  }

  get abandoned(): boolean {
    return this.deadline.lender === undefined;
  }

  /** How long the latest attempt has gone unanswered. Waiting in a queue or for a retry does not count. */
  unansweredFor(): number {
    const { beginnings } = this.history;
    return beginnings.size === 0 ? 0 : this.clock.now() - Math.max(...beginnings.values());
  }

  /** The leader stops waiting. Its history gets the attempts so far, with those under way recorded as ended by `reason`. */
  abandon(reason: Stopped): void {
    const { history } = this.leader;
    const before = history.attempts.length;
    const cut: Outcome =
      reason.fault.kind === 'timeout'
        ? { kind: 'failed', verdict: 'uncertain', effect: 'unknown', fault: reason.fault }
        : { ...reason, effect: 'unknown' };
    history.adopt(this.history);
    for (const [number, since] of this.history.beginnings) history.end(before + number, cut, this.clock.now() - since);
    this.deadline.lender = undefined;
  }
}
