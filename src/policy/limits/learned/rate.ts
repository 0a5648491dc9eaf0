import type { Attempt } from '../../call/attempt.js';
import type { Stopped } from '../../call/outcome.js';
import { attemptLimit, longestQueue } from '../../options/defaults.js';
import type { Route } from '../../routes/route.js';
import type { Finding } from '../../scopes/traffic.js';
import { Countdown, type Clock } from '../../time/clock.js';
import { Queue } from '../queue.js';
import { ChanceCheck } from './chance-check.js';
import { Pace } from './pace.js';

/** Refusals are left to retries until they pass this share by `proof` of them, as twelve in a row do. */
const [tolerated, proof] = [0.35, 7.5];
const likelyBackAfter = 1000;
const forgottenAfter = 10_000;
/** How long it is remembered that refusals came by chance. */
const chanceKeptFor = 60_000;

/** A scope's rate, learned from 429s that name no wait. It holds back only the routes that have been refused. */
export class LearnedRate {
  readonly #queue = new Queue('learnedRate', longestQueue, () => this.#rest());
  /** Calls that are on their last attempt. They go when the chances are best, and never to find out. */
  readonly #lastChances = new Queue('learnedRate', longestQueue, () => this.#rest());
  readonly #clock: Clock;
  readonly #routes = new Set<Route>();
  /** The turns of attempts that have been let through and have not yet woken. */
  readonly #granted: Turn[] = [];
  #suspicion = 0;
  #refusedAt = -Infinity;
  #chance = { share: 0, until: 0 };
  #learning: { readonly pace: Pace; readonly check: ChanceCheck } | undefined;
  #alarm: Countdown | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get queued(): number {
    return this.#queue.size + this.#lastChances.size;
  }

  /** Attempts a second, or `undefined` if there is no limit. */
  get limit(): number | undefined {
    const rate = this.#hasLapsed(this.#clock.now()) ? undefined : this.#learning?.pace.rate;
    return rate && Number(rate.toPrecision(2));
  }

  /** Resolves to a refusal or a turn. Returns `undefined` for an attempt that it does not hold. */
  take(attempt: Attempt): Promise<Stopped | Turn | undefined> | Turn | undefined {
    if (!this.#learning || !this.#routes.has(attempt.call.route)) return undefined;
    const now = this.#clock.now();
    if (this.#hasLapsed(now)) return this.#lift();
    const { pace } = this.#learning;
    const { history, policy } = attempt.call;
    const isLast = history.attempts.length > 0 && history.attempts.length + 1 >= attemptLimit(policy);
    if (!isLast && this.queued === 0 && pace.nextAt <= now) return { pace, number: pace.send(now) };
    const queue = isLast ? this.#lastChances : this.#queue;
    const waiting = queue.join(attempt);
    if (queue.size === 1) this.#serve();
    return waiting.then((refusal) => refusal ?? this.#granted.shift());
  }

  learn({ call, trouble, health, startedAt, now, route }: Finding, turn: Turn | undefined): void {
    const refused = trouble === 'bare-429';
    if (this.#hasLapsed(now)) this.#lift();
    if (refused) {
      this.#routes.add(call.route);
      this.#refusedAt = now;
    } else if (!health || !this.#routes.has(call.route)) return;

    if (!this.#learning) return this.#suspect(refused, route.overtaken, now);
    const { pace, check } = this.#learning;
    if (turn?.pace !== pace) return;
    if (!check.isTrying) {
      if (refused) pace.refused(turn.number, startedAt, now, this.queued);
      else pace.accepted(now, this.queued > 0);
    }
    const rate = check.record(refused, pace, this.queued);
    if (rate !== undefined) pace.restart(rate, now);
    if (check.chance === undefined) return this.#serve();
    this.#chance = { share: check.chance, until: now + chanceKeptFor };
    this.#lift();
  }

  /** Refusals come back first, so the attempts that they have `overtaken` are taken for successes. */
  #suspect(refused: boolean, overtaken: number, now: number): void {
    const expected = Math.min(tolerated + (now < this.#chance.until ? this.#chance.share : 0), 0.85);
    this.#suspicion = Math.max(0, this.#suspicion + Number(refused) - expected);
    if (this.#suspicion - overtaken * expected >= proof)
      this.#learning = { pace: new Pace(now), check: new ChanceCheck() };
  }

  #hasLapsed(now: number): boolean {
    return now - this.#refusedAt > forgottenAfter && this.queued === 0 && this.#routes.size > 0;
  }

  #lift(): undefined {
    this.#learning = undefined;
    this.#suspicion = 0;
    this.#routes.clear();
    while (this.#queue.release() || this.#lastChances.release());
  }

  #serve(): void {
    this.#alarm?.stop();
    const pace = this.#learning?.pace;
    if (!pace) return;
    const now = this.#clock.now();
    while (pace.nextAt <= now && this.#nextQueue(pace, now).release())
      this.#granted.push({ pace, number: pace.send(now) });
    if (this.queued === 0) return;
    const at = pace.nextAt > now ? pace.nextAt : this.#refusedAt + likelyBackAfter;
    this.#alarm = new Countdown(this.#clock, at - now, () => this.#serve());
  }

  #nextQueue({ streak }: Pace, now: number): Queue {
    // A quota that has just come back has the most room, and so has one that has long refused nothing.
    const chancesAreBest =
      this.#queue.size > 0 ? streak === 1 || streak > 20 : streak > 0 || now >= this.#refusedAt + likelyBackAfter;
    return chancesAreBest && this.#lastChances.size > 0 ? this.#lastChances : this.#queue;
  }

  #rest(): void {
    if (this.queued === 0) this.#alarm?.stop();
  }
}

/** An attempt's place in the order of those that a pace let out. */
export interface Turn {
  readonly pace: Pace;
  readonly number: number;
}
