import { aboutGroup, type Call } from '../../call/call.js';
import type { LimitReason } from '../../events.js';
import type { RefusalCause } from '../../outcome/outcome.js';
import type { Clock } from '../../time/clock.js';
import type { Evidence } from '../../traffic/evidence.js';
import { Groups, type GroupState } from '../../traffic/groups.js';
import type { Health } from '../../traffic/health.js';
import { recently } from '../../tuning.js';
import type { Limit } from '../limit.js';
import { InFlightLimit } from './in-flight.js';
import { Pace } from './pace.js';

/** A learned limit, with what was last said of it in an event. */
class Learned<Kind extends Pace | InFlightLimit> implements GroupState {
  readonly limiter: Kind;
  #told: number | undefined;
  #toldAt = 0;

  constructor(limiter: Kind) {
    this.limiter = limiter;
  }

  get busy(): boolean {
    return this.limiter.busy;
  }

  get restricting(): boolean {
    return this.limiter.limit !== undefined;
  }

  /** A limit that only moves is told once a second at most. */
  tell({ emit, scope, route, credential, clock }: Call, reason: LimitReason, isOfLane = false): void {
    const { limit } = this.limiter;
    if (!emit || limit === this.#told || (limit && this.#told && clock.now() - this.#toldAt < recently)) return;
    [this.#told, this.#toldAt] = [limit, clock.now()];
    const kind = this.limiter instanceof Pace ? 'rate' : 'concurrency';
    emit({
      type: 'limit',
      scope,
      kind,
      ...(limit && { limit }),
      reason,
      ...(isOfLane && aboutGroup(route, credential)),
    });
  }
}

/**
 * What a scope has learned; it exists from the first sign of trouble. Each route and credential that is refused gets a
 * pace of its own. Refusals that come to several of them in turn teach one more pace, which those share.
 */
export class LearnedLimits implements GroupState {
  readonly #clock: Clock;
  readonly #lanes: Groups<Learned<Pace>>;
  #shared: Learned<Pace> | undefined;
  #inFlight: Learned<InFlightLimit> | undefined;
  #lastRefused: string | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#lanes = new Groups(() => new Learned(new Pace(clock)));
  }

  get all(): Array<Pace | InFlightLimit> {
    return [...this.#lanes.states(), this.#shared, this.#inFlight].flatMap((each) => each?.limiter ?? []);
  }

  get busy(): boolean {
    return this.all.some(({ busy }) => busy);
  }

  get restricting(): boolean {
    return this.all.some(({ limit }) => limit !== undefined);
  }

  /** The shared rate, or else the lowest. */
  get rate(): number | undefined {
    const rates = this.#lanes.states().flatMap(({ limiter }) => limiter.limit ?? []);
    return this.#shared?.limiter.limit ?? (rates.length > 0 ? Math.min(...rates) : undefined);
  }

  get concurrency(): number | undefined {
    return this.#inFlight?.limiter.limit;
  }

  /** Those that a call must pass. */
  of(call: Call, withPace: boolean): Limit[] {
    this.#forgetLapsed(call);
    const inFlight = this.#inFlight?.limiter;
    const limits: Array<Pace | InFlightLimit> = withPace ? this.#pacesOf(call) : [];
    if (inFlight?.binds(call)) limits.push(inFlight);
    return limits.filter(({ limit }) => limit !== undefined);
  }

  causeOfRefusal(call: Call): RefusalCause | undefined {
    const [own, shared] = this.#pacesOf(call);
    return shared?.cause === 'limiter' ? 'limiter' : own?.cause;
  }

  refused(evidence: Evidence): void {
    const { call, groups } = evidence;
    const learn = (pace: Learned<Pace>, group: Health): void =>
      pace.tell(call, pace.limiter.refused(evidence, group), pace !== this.#shared);
    this.#forgetLapsed(call);
    learn(this.#lanes.get(call.lane, call), groups[2] ?? groups[1]);
    if (call.lane !== (this.#lastRefused ?? call.lane))
      learn((this.#shared ??= new Learned(new Pace(this.#clock))), groups[0]);
    this.#lastRefused = call.lane;
  }

  timedOut(evidence: Evidence): void {
    this.#forgetLapsed(evidence.call);
    this.#inFlight ??= new Learned(new InFlightLimit(this.#clock));
    this.#inFlight.limiter.timedOut(evidence);
    this.#inFlight.tell(evidence.call, 'timeouts');
  }

  answered(evidence: Evidence): void {
    const { call } = evidence;
    const own = this.#lanes.peek(call.lane);
    for (const pace of own ? [own, this.#shared] : []) pace?.tell(call, pace.limiter.accepted(evidence), pace === own);
    if (!this.#inFlight?.limiter.binds(call)) return;
    this.#inFlight.limiter.answered(evidence);
    this.#inFlight.tell(call, 'successes');
  }

  #pacesOf({ lane }: Call): Pace[] {
    const own = this.#lanes.peek(lane)?.limiter;
    return !own ? [] : this.#shared ? [own, this.#shared.limiter] : [own];
  }

  #forgetLapsed(call: Call): void {
    const own = this.#lanes.peek(call.lane);
    const lapses = (learned: Learned<Pace | InFlightLimit> | undefined): boolean => {
      if (!learned?.limiter.hasLapsed) return false;
      learned.tell(call, 'lapsed', learned === own);
      return true;
    };
    if (lapses(own)) this.#lanes.delete(call.lane);
    if (lapses(this.#shared)) this.#shared = undefined;
    if (lapses(this.#inFlight)) this.#inFlight = undefined;
  }
}
