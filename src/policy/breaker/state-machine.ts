import type { Attempt } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { stopped, type Stopped } from '../call/outcome.js';
import type { Emit } from '../events.js';
import { Queue } from '../limits/queue.js';
import { longestOpening, longestQueue, type BreakerSettings } from '../options/defaults.js';
import type { Route } from '../routes/route.js';
import type { Finding, Tally } from '../scopes/traffic.js';
import { Countdown, type Clock } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import type { BreakerState } from '../vocabulary.js';
import { createOpeningRule, type OpeningRule } from './opening-rule.js';
import { Outage } from './outage.js';

/** Each change of state makes a new object, so an attempt can tell whether the state it began in still stands. */
export type Phase =
  | { readonly state: 'closed'; readonly rule: OpeningRule }
  | { readonly state: 'open'; readonly openFor: number; readonly probeAt: number }
  | { readonly state: 'half-open'; readonly openFor: number; probingUntil: number };

/** How an attempt got in: in a closed phase, as a half-open one's probe, or as a call that the outage spares. */
export type Entry = Phase | 'spared';

/** Hears a circuit change state. `own` is false if it opened on the word of other processes. */
export type OnChange = (phase: Phase, emit: Emit | undefined, own: boolean) => void;

/** The breaker of a scope, or of one route in it. */
export class Circuit {
  /** Calls that were already retrying when it opened, waiting for the next probe. */
  readonly queue = new Queue('probe', longestQueue, () => this.#alarm?.stop());
  /** Stands for the entry of attempts that began before this circuit was needed. */
  readonly firstPhase: Phase;
  readonly #subject: string;
  readonly #settings: BreakerSettings;
  readonly #clock: Clock;
  readonly #onChange: OnChange;
  #phase: Phase;
  #outage: Outage | undefined;
  #openings = 0;
  #alarm: Countdown | undefined;

  /** `subject` names it in a refusal. */
  constructor(subject: string, settings: BreakerSettings, clock: Clock, onChange: OnChange) {
    this.#subject = subject;
    this.#settings = settings;
    this.#clock = clock;
    this.#onChange = onChange;
    this.firstPhase = this.#phase = this.#closed();
  }

  /** Counts the times that it opened, by a failed probe too. */
  get openings(): number {
    return this.#openings;
  }

  get outage(): Outage | undefined {
    return this.#outage;
  }

  get isClosed(): boolean {
    return this.#phase.state === 'closed';
  }

  get isBlank(): boolean {
    return this.#phase.state === 'closed' && this.#phase.rule.isBlank;
  }

  get state(): BreakerState {
    return this.#phase.state === 'open' && this.#untilProbe() === 0 ? 'half-open' : this.#phase.state;
  }

  refuses(call: Call): boolean {
    return !this.isClosed && !this.#probeIsDue() && !this.#outage?.spares(call);
  }

  refusal(): Stopped {
    const wait = this.#untilProbe();
    const outlook = wait > 0 ? `The next probe is in ${formatDuration(wait)}` : 'A probe is under way';
    const summary = `was not sent: ${this.#subject} is open after repeated failures. ${outlook}`;
    return stopped('circuit-open', { kind: 'circuit', code: 'CIRCUIT_OPEN', summary }, Math.ceil(wait) || undefined);
  }

  /** Lets in an attempt that was not refused, as the probe if one is due. `settle` must follow. */
  admit(call: Call): Entry {
    const phase = this.#phase;
    if (phase.state === 'closed') return phase;
    if (!this.#probeIsDue()) {
      this.#outage?.try(call);
      return 'spared';
    }
    // A probe that hangs must not hide a recovery for as long as an attempt may take.
    const probingUntil = this.#settings.thresholdsAreSet
      ? Infinity
      : this.#clock.now() + longestOpening(this.#settings);
    if (phase.state === 'half-open') phase.probingUntil = probingUntil;
    else this.#enter({ state: 'half-open', openFor: phase.openFor, probingUntil }, call.emit);
    return this.#phase;
  }

  /** Takes the result of an attempt. `tally` counts this circuit's attempts. Unless `mayOpen`, it only remembers. */
  settle(entry: Entry, finding: Finding | undefined, tally: Tally | undefined, mayOpen = true): void {
    const phase = this.#phase;
    const isCurrent = entry === phase;
    if (!finding?.health) {
      if (!isCurrent || phase.state !== 'half-open') return;
      phase.probingUntil = 0;
      return this.offerProbe();
    }
    const { health, now, call } = finding;
    if (phase.state === 'closed' && !isCurrent) return;
    if (health === 'down') (this.#outage ??= this.#newOutage()).note(finding);

    if (phase.state === 'closed') {
      if (health === 'up') this.#outage = undefined;
      // Once attempts time out, those that are still waiting are no reason to hope.
      const overtaken = finding.trouble === 'unanswered' ? 0 : (tally?.overtaken ?? 0);
      if (phase.rule.record(health === 'down', now, overtaken) && mayOpen)
        this.#open(this.#settings.openFor, call.emit, true);
    } else if (health === 'down') {
      if (isCurrent) this.#open(Math.min(phase.openFor * 2, longestOpening(this.#settings)), call.emit, true);
    } else if (entry === 'spared' || entry.state !== 'closed') {
      this.#close(this.#closed(), call.emit);
    } else if (this.#outage?.isDisprovedBy(finding)) {
      // The rule goes on, and now knows how long a run chance can give.
      entry.rule.record(false, now, 0);
      this.#close({ ...entry }, call.emit);
    }
  }

  /** Opens on the word of other processes, about one route or about all. */
  openOnReport(route: Route | undefined, emit: Emit | undefined): void {
    if (!this.isClosed) return;
    (this.#outage ??= this.#newOutage()).noteReport(route);
    this.#open(this.#settings.openFor, emit, false);
  }

  /** Waits until the attempt may be the probe, or another's probe has ended. */
  awaitProbe(attempt: Attempt): Promise<Stopped | undefined> {
    const waiting = this.queue.join(attempt);
    if (this.queue.size === 1) this.offerProbe();
    return waiting;
  }

  /** Wakes one waiting call to be the probe, now or when one is due. */
  offerProbe(): void {
    this.#alarm?.stop();
    if (this.queue.size === 0) return;
    const wait = this.#untilProbe();
    if (wait > 0) this.#alarm = new Countdown(this.#clock, wait, () => this.offerProbe());
    else if (this.isClosed || this.#probeIsDue()) this.queue.release();
  }

  #untilProbe(): number {
    return this.#phase.state === 'open' ? Math.max(0, this.#phase.probeAt - this.#clock.now()) : 0;
  }

  #probeIsDue(): boolean {
    return this.#phase.state === 'half-open' ? this.#clock.now() >= this.#phase.probingUntil : this.#untilProbe() === 0;
  }

  #closed(): Phase {
    return { state: 'closed', rule: createOpeningRule(this.#settings, this.#clock.now()) };
  }

  #newOutage(): Outage {
    return new Outage(!this.#settings.thresholdsAreSet);
  }

  #close(phase: Phase, emit: Emit | undefined): void {
    this.#enter(phase, emit);
    this.#outage = undefined;
    while (this.queue.release());
  }

  #open(openFor: number, emit: Emit | undefined, own: boolean): void {
    this.#openings++;
    this.#enter({ state: 'open', openFor, probeAt: this.#clock.now() + openFor }, emit, own);
    while (this.queue.release());
  }

  #enter(phase: Phase, emit: Emit | undefined, own = true): void {
    if (this.#phase.state === 'closed') this.#phase.rule.discard();
    this.#phase = phase;
    this.#onChange(phase, emit, own);
  }
}
