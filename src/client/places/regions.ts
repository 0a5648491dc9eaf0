import type { Step } from '../../policy/call/attempt.js';
import type { Outcome } from '../../policy/call/outcome.js';
import { Queue } from '../../policy/limits/queue.js';
import { longestQueue } from '../../policy/options/defaults.js';
import { Countdown } from '../../policy/time/clock.js';
import type { HttpAttempt } from '../call/http-attempt.js';
import { restOf, type BaseUrl, type Target } from '../request/url.js';
import type { Avoided } from './avoided.js';
import { Journey } from './journey.js';
import { Place } from './place.js';
import { Places } from './places.js';

/** Of a burst to a region that has not answered lately, this many go ahead. The rest wait for news, but not for long. */
const scouts = 8;
const lately = 1000;
const longestWait = 250;
/** A region that kept them waiting may just be slow, so nobody waits again for this long. */
const waitsAgainAfter = 10_000;

/** A client's `baseUrl` and its `failover`. */
export class Regions {
  readonly base: BaseUrl;
  readonly #bases = new Map<Place, BaseUrl>();
  readonly #places: Places;
  readonly #waiting = new Queue('region', longestQueue, () => this.#stopCountdown());
  #countdown: Countdown | undefined;
  #waitsFrom = -Infinity;

  constructor(base: BaseUrl, avoided: Avoided) {
    this.base = base;
    for (const each of [base, ...(base.failover ?? [])]) {
      this.#bases.set(new Place({ kind: 'region', origin: base.origin, name: each.whole }), each);
    }
    this.#places = new Places(avoided, () => this.#releaseAll());
    this.#places.replace([...this.#bases.keys()]);
  }

  /** Chooses where an attempt goes. It never repeats one: only the retry stage does. */
  readonly stage =
    (next: Step<HttpAttempt>): Step<HttpAttempt> =>
    (attempt) => {
      const { settings, target } = attempt.call;
      const rest = settings.baseUrl === this.base ? restOf(target.url, this.base) : undefined;
      return rest === undefined ? next(attempt) : this.#send(attempt, rest, next);
    };

  async #send(attempt: HttpAttempt, rest: string, next: Step<HttpAttempt>): Promise<Outcome> {
    const { call } = attempt;
    const journey = new Journey(call);
    let place = this.#places.choose(journey, call.clock.now());
    while (!attempt.hedge && this.#awaitsScouts(place, call.clock.now())) {
      this.#countdown ??= new Countdown(call.clock, longestWait, () => {
        this.#waitsFrom = call.clock.now() + waitsAgainAfter;
        this.#releaseAll();
      });
      const refusal = await this.#waiting.join(attempt);
      if (refusal) return refusal;
      place = this.#places.choose(journey, call.clock.now());
    }
    const base = this.#bases.get(place) as BaseUrl;
    const target = base === this.base ? call.target : moved(call.target, base, rest);
    const visit = this.#places.visit(place);
    try {
      return await next({ ...attempt, region: { target, visit } });
    } finally {
      visit.end();
    }
  }

  #awaitsScouts(place: Place, now: number): boolean {
    return place.unanswered >= scouts && !place.avoided && !place.answeredWithin(lately, now) && now >= this.#waitsFrom;
  }

  #releaseAll(): void {
    this.#stopCountdown();
    while (this.#waiting.release());
  }

  #stopCountdown(): void {
    this.#countdown?.stop();
    this.#countdown = undefined;
  }
}

function moved(target: Target, { origin, whole, folder }: BaseUrl, rest: string): Target {
  const url = new URL((rest === '' ? whole : folder + rest.slice(1)) + target.url.search);
  return { ...target, url, origin };
}
