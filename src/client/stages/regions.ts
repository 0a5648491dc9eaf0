import type { Step } from '../../policy/call/attempt.js';
import type { Outcome } from '../../policy/outcome/outcome.js';
import { Queue } from '../../policy/limits/queue.js';
import type { Clock } from '../../policy/time/clock.js';
import type { HttpAttempt } from '../http-attempt.js';
import { restOf, type BaseUrl, type Target } from '../request/url.js';
import type { Avoided } from '../endpoints/avoided.js';
import { Routing } from '../endpoints/routing.js';
import { Endpoint } from '../endpoints/endpoint.js';
import { EndpointSet, Selection } from '../endpoints/endpoint-set.js';
import { briefWait, canariesAgainAfter, canaries } from '../endpoints/tuning.js';

/** A client's `baseUrl` and its `failover`. */
export class Regions {
  readonly base: BaseUrl;
  readonly #bases = new Map<Endpoint, BaseUrl>();
  readonly #endpoints: EndpointSet;
  readonly #waiting: Queue;
  #waitsFrom = -Infinity;

  constructor(base: BaseUrl, avoided: Avoided, clock: Clock) {
    this.base = base;
    this.#waiting = new Queue('region', clock);
    for (const each of [base, ...(base.failover ?? [])]) {
      this.#bases.set(new Endpoint({ kind: 'region', origin: base.origin, name: each.whole }), each);
    }
    this.#endpoints = new EndpointSet(avoided, () => this.#waiting.releaseAll());
    this.#endpoints.replace([...this.#bases.keys()]);
  }

  /** Chooses where an attempt goes. It never repeats one: only the retry stage does. */
  readonly stage =
    (next: Step<HttpAttempt>): Step<HttpAttempt> =>
    (attempt) => {
      const { settings, target } = attempt.call;
      const rest = settings.baseUrl === this.base ? restOf(target.url, this.base) : undefined;
      return rest === undefined ? next(attempt) : this.#send(attempt, rest, next);
    };

  /** Its client has closed, so nothing is avoided any more. */
  close(): void {
    this.#endpoints.replace([]);
  }

  async #send(attempt: HttpAttempt, rest: string, next: Step<HttpAttempt>): Promise<Outcome> {
    const { call } = attempt;
    const routing = new Routing(call);
    let endpoint = this.#endpoints.choose(routing, call.clock.now());
    while (!attempt.hedge && this.#awaitsCanaries(endpoint, call.clock.now())) {
      const waiting = this.#waiting.join(attempt);
      if (this.#waiting.size === 1) this.#waiting.wakeAfter(briefWait, () => this.#stopWaiting(call.clock.now()));
      const refusal = await waiting;
      if (refusal) return refusal;
      endpoint = this.#endpoints.choose(routing, call.clock.now());
    }
    const base = this.#bases.get(endpoint) as BaseUrl;
    const target = base === this.base ? call.target : moved(call.target, base, rest);
    const selection = new Selection(this.#endpoints, endpoint);
    try {
      return await next({ ...attempt, region: { target, selection } });
    } finally {
      selection.end();
    }
  }

  /** Of a burst to a region that has not answered recently, a few canaries go ahead, and the rest wait briefly for their result. */
  #awaitsCanaries(endpoint: Endpoint, now: number): boolean {
    return (
      endpoint.unanswered >= canaries &&
      !endpoint.health.isOpen &&
      !endpoint.answeredRecently(now) &&
      now >= this.#waitsFrom
    );
  }

  #stopWaiting(now: number): void {
    this.#waitsFrom = now + canariesAgainAfter;
    this.#waiting.releaseAll();
  }
}

function moved(target: Target, { origin, whole, folder }: BaseUrl, rest: string): Target {
  const url = new URL((rest === '' ? whole : folder + rest.slice(1)) + target.url.search);
  return { ...target, url, origin };
}
