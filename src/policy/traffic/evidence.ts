import type { Call } from '../call/call.js';
import type { Failed, Outcome } from '../outcome/outcome.js';
import { timeToAnswer } from '../options/defaults.js';
import { blame, recently } from '../tuning.js';
import type { GroupsOfCall } from './traffic.js';

/** What one attempt showed of its server. Blame is decided here, once: everything that learns reads this. */
export interface Evidence {
  readonly call: Call;
  readonly outcome: Outcome;
  readonly startedAt: number;
  readonly now: number;
  /** `undefined` if it showed neither: it was throttled or aborted, or another party is to blame. */
  readonly health: 'up' | 'down' | undefined;
  /** `refused` is a limiter at work: a 429 that names no wait, or a 503 from a server that serves other calls. */
  readonly trouble: 'refused' | 'unreachable' | 'timeout' | undefined;
  /** The scope's attempts that were unanswered when it began, itself included. */
  readonly load: number;
  readonly groups: GroupsOfCall;
}

/** One attempt, from its start until it is known how the server took it. */
export class Observation {
  readonly #call: Call;
  readonly #groups: GroupsOfCall;
  readonly #numbers: number[];
  readonly #startedAt: number;
  readonly #load: number;

  constructor(call: Call, groups: GroupsOfCall, now: number) {
    this.#call = call;
    this.#groups = groups;
    this.#numbers = groups.map((group) => group.begin());
    this.#startedAt = now;
    this.#load = groups[0].unanswered;
  }

  end(outcome: Outcome, now: number): Evidence {
    const [call, groups, startedAt] = [this.#call, this.#groups, this.#startedAt];
    groups.forEach((group, index) => group.end(this.#numbers[index] as number));
    const counts = outcome.kind === 'failed' && !outcome.blame && !this.#wasHurried(outcome, now - startedAt);
    const health = outcome.kind === 'succeeded' ? 'up' : counts ? healthOf(outcome) : undefined;
    const trouble = counts ? this.#troubleOf(outcome, now) : undefined;
    for (const group of groups) {
      if (health === 'up') group.up(startedAt, now);
      else if (health === 'down') group.down(call.id, now);
    }
    const { replyTime } = groups[1];
    // An attempt that the deadline cut shows only that the reply would have taken longer.
    const wasCut = outcome.kind === 'failed' && outcome.fault.code === 'DEADLINE_EXCEEDED';
    if (outcome.kind === 'succeeded' || (wasCut && replyTime.usual > 0 && now - startedAt > replyTime.usual))
      replyTime.add(now - startedAt);
    return { call, outcome, startedAt, now, health, trouble, load: this.#load, groups };
  }

  /** It timed out because queues had used up most of its time, or under a short limit of the caller's own. */
  #wasHurried({ fault }: Failed, duration: number): boolean {
    if (fault.kind !== 'timeout') return false;
    const { policy, hasShortTimeout } = this.#call;
    const ample = Math.max(blame.ampleTimeout, blame.ampleTimesUsual * this.#groups[1].replyTime.usual);
    return duration < timeToAnswer(policy) / 2 || (hasShortTimeout && duration < ample);
  }

  #troubleOf({ verdict, fault, reply, retryAfter }: Failed, now: number): Evidence['trouble'] {
    if (verdict === 'throttled') return retryAfter ? undefined : 'refused';
    if (!reply && verdict === 'unavailable') return 'unreachable';
    if (fault.kind === 'timeout') return 'timeout';
    return reply?.status === 503 && verdict !== 'rejected' && this.#isServing(now) ? 'refused' : undefined;
  }

  /** nginx and HAProxy refuse with a 503. Unlike an outage, they answer other attempts meanwhile, or have them in hand. */
  #isServing(now: number): boolean {
    return this.#groups.every(
      ({ overtaken, upAt, failing }, index) =>
        overtaken > 0 || now - (index === 0 ? upAt : (failing?.since ?? now)) <= recently,
    );
  }
}

function healthOf({ verdict, reply }: Failed): Evidence['health'] {
  if (verdict === 'unavailable' || verdict === 'uncertain') return 'down';
  return verdict !== 'throttled' && reply ? 'up' : undefined;
}
