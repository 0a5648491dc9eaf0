import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { stopped, type Stopped } from '../outcome/outcome.js';
import { Queue } from '../limits/queue.js';
import { longestOpening, type BreakerSettings } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { Clock } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import type { Evidence } from '../traffic/evidence.js';
import type { GroupState } from '../traffic/groups.js';
import { forgetAfter, recently } from '../tuning.js';
import type { BreakerState } from '../vocabulary.js';
import { Breaker, type Phase } from './breaker.js';
import { createOpeningRule, type OpeningRule } from './opening-rule.js';
import { Outage } from './outage.js';
import { Trials } from './trials.js';

/** How an attempt got past an open breaker: as the probe of this phase, as a trial, or being unlike the calls that failed. */
export type Admission = Phase | 'trial' | 'unlike' | undefined;

/** Hears a change of state that `call` has brought about. `outage` is set if this process's own failures have opened it. */
export type OnChange = (phase: Phase, call: Call, outage?: Outage) => void;

/** The breaker of a scope, a route or a credential, with the calls that wait for its probe. */
export class Circuit implements GroupState {
  readonly queue: Queue;
  readonly #subject: string;
  readonly #settings: BreakerSettings;
  readonly #clock: Clock;
  readonly #onChange: OnChange;
  readonly #breaker: Breaker;
  readonly #trials = new Trials();
  #rule: OpeningRule;
  #outage: Outage | undefined;
  #openings = 0;

  /** `subject` names it in a refusal. */
  constructor(subject: string, settings: BreakerSettings, clock: Clock, onChange: OnChange) {
    this.queue = new Queue('probe', clock);
    this.#subject = subject;
    this.#settings = settings;
    this.#clock = clock;
    this.#onChange = onChange;
    this.#rule = createOpeningRule(settings, clock.now());
    const maxOpenFor = longestOpening(settings);
    const [probeTimeout, lapsesAfter] = settings.thresholdsAreSet
      ? [Infinity, Infinity]
      : [maxOpenFor, maxOpenFor + forgetAfter];
    this.#breaker = new Breaker({ openFor: settings.openFor, maxOpenFor, probeTimeout, lapsesAfter });
  }

  get state(): BreakerState {
    return this.#breaker.state(this.#clock.now());
  }

  get busy(): boolean {
    return this.queue.size > 0;
  }

  get restricting(): boolean {
    return this.state !== 'closed';
  }

  /** It remembers no failure. */
  get isBlank(): boolean {
    return this.#breaker.isClosed && this.#rule.isBlank;
  }

  refuses(call: Call): boolean {
    if (this.#breaker.isClosed) return false;
    const now = this.#clock.now();
    if (this.#breaker.hasLapsed(now)) this.#close(call);
    return this.#breaker.untilProbe(now) > 0 && this.#covers(call) && !this.#mayTry(call, now);
  }

  /** For an attempt that it refuses: the refusal, or the wait for a probe, after which the attempt must ask again. */
  hold(attempt: Attempt): Promise<Stopped | undefined> | Stopped {
    const { call } = attempt;
    this.#trials.noteDemand(this.#clock.now());
    if (attempt.hedge || !this.#mayWait(call)) return this.#refusal(call);
    const waiting = this.queue.join(attempt);
    if (this.queue.size === 1) this.#wakeForProbe();
    return waiting.then((stop) => (stop?.fault.kind === 'timeout' && call.policy.patient ? this.#refusal(call) : stop));
  }

  /** Lets in an attempt that was not refused. `learn` must follow. */
  admit(call: Call): Admission {
    const { phase } = this.#breaker;
    if (phase.state === 'closed') return undefined;
    const now = this.#clock.now();
    if (!this.#covers(call)) return 'unlike';
    if (this.#breaker.untilProbe(now) > 0) {
      this.#trials.begin(call);
      return 'trial';
    }
    const probe = this.#breaker.beginProbe(now);
    if (probe !== phase) this.#onChange(probe, call);
    return probe;
  }

  /** Unless `mayOpen`, a failure is only remembered. */
  learn(evidence: Evidence, admission: Admission, overtaken: number, mayOpen: boolean): void {
    const { call, health, trouble, startedAt, now } = evidence;
    const { phase } = this.#breaker;
    if (admission === 'trial') this.#trials.end();
    if (!health) {
      if (admission !== phase) return;
      this.#breaker.abandonProbe(now);
      return this.#wakeForProbe();
    }
    if (phase.state === 'closed' && startedAt < phase.since) return;
    if (health === 'down') {
      (this.#outage ??= new Outage()).note(evidence);
      this.#trials.noteDemand(now);
    }
    if (phase.state === 'closed') {
      if (health === 'up') this.#outage = undefined;
      // Once attempts time out, those that are still waiting are no reason to hope.
      const opens = this.#rule.record(health === 'down', now, trouble === 'timeout' ? 0 : overtaken);
      if (opens && mayOpen) this.#open(call, true);
    } else if (health === 'down') {
      if (admission === phase) this.#open(call, true);
    } else if (admission) this.#close(call);
    else if (!this.#settings.thresholdsAreSet && startedAt > (this.#outage?.since ?? Infinity)) {
      // The failures were not everything, but only quicker. The rule now knows how long a run chance can give.
      this.#rule.record(false, now, 0);
      this.#close(call, this.#rule);
    }
  }

  /** Opens on the word of other processes, about one route or about all. */
  openOnReport(route: Route | undefined, call: Call): void {
    (this.#outage ??= new Outage()).noteReport(route, call.credential);
    if (this.#breaker.isClosed) this.#open(call, false);
  }

  #covers(call: Call): boolean {
    const outage = this.#outage as Outage;
    if (outage.givesMoreTime(call)) return false;
    return (
      this.#settings.thresholdsAreSet || (outage.coversCredential(call.credential) && outage.coversRoute(call.route))
    );
  }

  /** Times that the user has set are kept to the letter. Patient calls that wait, or other processes, will see a recovery anyway. */
  #mayTry(call: Call, now: number): boolean {
    const { thresholdsAreSet, openForIsSet, maxOpenFor } = this.#settings;
    if (thresholdsAreSet || openForIsSet || maxOpenFor) return false;
    const isNew = call.history.attempts.length === 0 && !call.policy.patient;
    const isAlone = this.queue.size === this.queue.ordinarySize && !this.#outage?.isReported;
    return this.#trials.isTurnOf(call) || (isNew && isAlone && this.#trials.isQuiet(now));
  }

  /** A call that is already retrying waits for the result of one probe, so that a blip costs no calls. */
  #mayWait(call: Call): boolean {
    const { policy, history, deadline } = call;
    if (policy.patient) return call.isPatient();
    if (history.attempts.length === 0 || this.#clock.now() + this.#timeToProbe() >= deadline.endsAt) return false;
    return (history.awaitedOpening ??= this.#openings) === this.#openings;
  }

  /** 0 while a probe is under way. */
  #timeToProbe(): number {
    return this.#breaker.phase.state === 'open' ? this.#breaker.untilProbe(this.#clock.now()) : 0;
  }

  /** A patient call has waited the outage out in vain, so it gets the server's failure: not the reply, which is another call's. */
  #refusal(call: Call): Stopped {
    const failure = call.policy.patient && this.#outage?.lastFailure;
    if (failure) {
      const summary = `was not sent: ${this.#subject} stayed open for as long as it could wait. The last call to try ${failure.fault.summary}`;
      const reply = failure.reply && {
        status: failure.reply.status,
        headers: {},
        url: call.request?.url ?? '',
        body: undefined,
      };
      return { ...stopped('deadline', { ...failure.fault, summary }), reply };
    }
    const wait = this.#timeToProbe();
    const outlook = wait > 0 ? `The next probe is in ${formatDuration(wait)}` : 'A probe is under way';
    const summary = `was not sent: ${this.#subject} is open after repeated failures. ${outlook}`;
    return stopped('circuit-open', { kind: 'circuit', code: 'CIRCUIT_OPEN', summary }, Math.ceil(wait) || undefined);
  }

  /** Wakes a call of each route when a probe is due, and again if none of them gets as far as sending it. */
  #wakeForProbe(least = 0): void {
    this.queue.wakeAfter(Math.max(least, this.#breaker.untilProbe(this.#clock.now())), () => {
      // A probe that its own deadline cuts shows nothing, and the next in line would be as near its end.
      this.queue.dismiss(({ call }) =>
        call.policy.patient && call.remaining() < recently ? this.#refusal(call) : undefined,
      );
      this.queue.releaseRound();
      this.#wakeForProbe(recently);
    });
  }

  #open(call: Call, own: boolean): void {
    this.#rule.discard();
    this.#trials.renew(call, this.#breaker.isClosed);
    this.#breaker.open(this.#clock.now());
    this.#openings++;
    this.#onChange(this.#breaker.phase, call, own ? this.#outage : undefined);
    this.queue.dismiss((waiting) => (this.#mayWait(waiting.call) ? undefined : this.#refusal(waiting.call)));
    this.#wakeForProbe();
  }

  #close(call: Call, rule = createOpeningRule(this.#settings, this.#clock.now())): void {
    this.#rule = rule;
    this.#breaker.close(this.#clock.now());
    this.#onChange(this.#breaker.phase, call);
    this.#outage = undefined;
    while (this.queue.release());
  }
}
