import type { Attempt } from '../../call/attempt.js';
import type { Call } from '../../call/call.js';
import type { Stopped } from '../../call/outcome.js';
import { longestQueue, patienceOf } from '../../options/defaults.js';
import type { Route } from '../../routes/route.js';
import type { Finding } from '../../scopes/traffic.js';
import type { Clock } from '../../time/clock.js';
import { Queue } from '../queue.js';

/** So many attempts in a row must time out, with no later one answered, for load to be the cause. */
const proof = 6;
const forgottenAfter = 30_000;

/**
 * A scope's limit on attempts in flight, learned from timeouts. It holds back only the routes that have had them.
 *
 * A server whose queue has outgrown the timeout answers nothing that was sent after the attempt that timed out. One
 * that loses or dawdles over some requests answers later ones, and that lowers nothing.
 */
export class LearnedConcurrency {
  readonly queue = new Queue('learnedConcurrency', longestQueue);
  readonly #clock: Clock;
  readonly #routes = new Set<Route>();
  #limit = Infinity;
  #taken = 0;
  /** The timeouts in a row, and the load under which the first of them began. */
  #run: { count: number; readonly load: number; readonly since: number } | undefined;
  /** Attempts that began before this were under way at the last cut. It is infinite until one has been answered. */
  #freshFrom = -Infinity;
  #cutAt = -Infinity;
  #neededAt = -Infinity;
  #fastestSinceCut = Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** `undefined` if there is none. */
  get limit(): number | undefined {
    return this.#limit === Infinity || this.#hasLapsed(this.#clock.now()) ? undefined : Math.floor(this.#limit);
  }

  get busy(): boolean {
    return this.#taken > 0;
  }

  /** Whether the attempt needs a slot. */
  binds({ route }: Call): boolean {
    return this.limit !== undefined && this.#routes.has(route);
  }

  /** Takes a slot, at once or after a wait that can end in a refusal. */
  take(attempt: Attempt): Promise<Stopped | undefined> | undefined {
    if (this.#taken + 1 > this.#limit) return this.queue.join(attempt);
    this.#taken++;
    return undefined;
  }

  free(): void {
    this.#taken--;
    while (this.#taken + 1 <= this.#limit && this.queue.release()) this.#taken++;
  }

  learn(finding: Finding): void {
    const { call, health, trouble, startedAt, now, route } = finding;
    if (this.#hasLapsed(now)) this.#lift();
    const { fastest, latestAnswered } = route.replyTime;
    // A short limit of the caller's own counts here, if it used to be enough.
    const counts = health === 'down' || (call.impatient && 2 * fastest < now - startedAt);
    if (trouble === 'unanswered' && counts && latestAnswered <= startedAt) this.#timedOut(finding);
    else if (health === 'up' && this.#routes.has(call.route)) this.#answered(finding);
  }

  #timedOut({ call, load, startedAt, now }: Finding): void {
    this.#routes.add(call.route);
    this.#neededAt = now;
    if (startedAt < this.#freshFrom) return;
    const run = (this.#run ??= { count: 0, load, since: startedAt });
    // What was never in flight beside another did not time out for load.
    if (++run.count < Math.min(proof, this.#limit) || run.load < 2) return;
    this.#limit = Math.max(1, Math.min(run.load, this.#limit) / 2);
    this.#run = undefined;
    this.#cutAt = now;
    this.#fastestSinceCut = Infinity;
    // A server that has stopped altogether is the breaker's business, so there is no further cut until it answers.
    this.#freshFrom = Infinity;
  }

  #answered({ call, route, load, startedAt, now }: Finding): void {
    if (startedAt >= (this.#run?.since ?? Infinity)) this.#run = undefined;
    if (this.#freshFrom === Infinity && startedAt >= this.#cutAt) this.#freshFrom = startedAt;
    const [duration, patience] = [now - startedAt, patienceOf(call.policy)];
    if (startedAt >= this.#cutAt) this.#fastestSinceCut = Math.min(this.#fastestSinceCut, duration);
    if (this.queue.size === 0) return;
    /** The share of the room between `fastest` and the timeout that this reply took. */
    const strainOver = (fastest: number): number => (duration - fastest) / (patience - fastest);
    const strain = strainOver(route.replyTime.fastest);
    // The server may simply have become slower, at any load.
    const isLevel = strainOver(this.#fastestSinceCut) < 0.05;
    const step = strain < 0.1 ? 2 : strain < 0.25 ? 0.5 : isLevel ? 0.2 : strain < 0.5 ? 1 / this.#limit : 0;
    // A reply vouches only for the load that it met, scaled to well within the timeout.
    const vouchedFor = Math.max(load + 1, ((isLevel ? 0.85 : 0.75) * load * patience) / Math.max(duration, 1));
    if (this.#limit < vouchedFor) this.#limit = Math.min(this.#limit + step, vouchedFor);
    this.#neededAt = now;
  }

  #hasLapsed(now: number): boolean {
    return now - this.#neededAt > forgottenAfter && this.queue.size === 0 && this.#routes.size > 0;
  }

  #lift(): void {
    this.#limit = Infinity;
    this.#run = undefined;
    this.#freshFrom = -Infinity;
    this.#routes.clear();
  }
}
