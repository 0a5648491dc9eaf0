import type { Call } from '../../call/call.js';
import { timeToAnswer } from '../../options/defaults.js';
import type { Clock } from '../../time/clock.js';
import type { Evidence } from '../../traffic/evidence.js';
import { inFlight } from '../../tuning.js';
import { Concurrency } from '../concurrency.js';

/**
 * A scope's limit on attempts in flight, learned from timeouts. It binds only calls that are like those that timed out.
 *
 * A server whose queue has outgrown the timeout answers nothing that was sent after the attempt that timed out. One
 * that loses or dawdles over some requests answers later ones, and that lowers nothing.
 */
export class InFlightLimit extends Concurrency {
  /** The longest time that an attempt was given in vain, by its route. */
  readonly #timedOut = new Map<string, number>();
  /** The timeouts in a row, and the load under which the first of them began. */
  #run: { count: number; readonly load: number; readonly since: number } | undefined;
  /** Attempts that began before this met the load that the last cut has dealt with. */
  #cutAt = -Infinity;
  #hasAnswered = true;
  #neededAt = -Infinity;

  constructor(clock: Clock) {
    super('learnedConcurrency', clock, Infinity);
  }

  /** `undefined` if there is none. */
  get limit(): number | undefined {
    return this.slots === Infinity || this.hasLapsed ? undefined : Math.floor(this.slots);
  }

  get hasLapsed(): boolean {
    return this.queue.size === 0 && this.clock.now() - this.#neededAt > inFlight.forgetAfter;
  }

  binds({ route, policy }: Call): boolean {
    return timeToAnswer(policy) <= (this.#timedOut.get(route.name) ?? 0);
  }

  timedOut({ call, groups, load, startedAt, now }: Evidence): void {
    if (groups[1].latestUpStart > startedAt) return;
    if (!this.binds(call)) this.#timedOut.set(call.route.name, timeToAnswer(call.policy));
    this.#neededAt = now;
    // A server that has stopped altogether is the breaker's business, so there is no further cut until it answers.
    if (startedAt < this.#cutAt || !this.#hasAnswered) return;
    const run = (this.#run ??= { count: 0, load, since: startedAt });
    // What was never in flight beside another did not time out for load.
    if (++run.count < Math.min(inFlight.timeouts, this.slots) || run.load < 2) return;
    this.slots = Math.max(1, Math.min(run.load, this.slots) / 2);
    [this.#run, this.#cutAt, this.#hasAnswered] = [undefined, now, false];
  }

  answered({ call, load, startedAt, now }: Evidence): void {
    if (startedAt >= (this.#run?.since ?? Infinity)) this.#run = undefined;
    if (!this.#hasAnswered && startedAt >= this.#cutAt) [this.#cutAt, this.#hasAnswered] = [startedAt, true];
    if (this.queue.size === 0) return;
    // In a queue, the time grows in step with the load (Little's law).
    const bearable =
      ((load + (this.slots % 1)) * inFlight.timeoutShare * timeToAnswer(call.policy)) / Math.max(now - startedAt, 1);
    if (bearable > this.slots) this.slots += 1 - this.slots / bearable;
    this.#neededAt = now;
  }
}
