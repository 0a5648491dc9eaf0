import type { Attempt } from '../call/attempt.js';
import { stopped, type Stopped } from '../call/outcome.js';
import type { Emit } from '../events.js';
import type { StoreLink } from '../fleet/store.js';
import { Queue } from '../limits/queue.js';
import { longestQueue, type BreakerSettings } from '../options/defaults.js';
import type { ScopeState } from '../scopes/scopes.js';
import { Countdown, type Clock } from '../time/clock.js';
import { formatDuration } from '../time/duration.js';
import type { BreakerState } from '../vocabulary.js';
import { OpeningRule } from './opening-rule.js';

/** Each change of state makes a new object, so an attempt can tell whether the state it began in still stands. */
export type Phase =
  | { readonly state: 'closed'; readonly rule: OpeningRule }
  | { readonly state: 'open'; readonly openFor: number; readonly probeAt: number }
  | { readonly state: 'half-open'; readonly openFor: number; probing: boolean };

/** One scope's circuit breaker. */
export class Circuit implements ScopeState {
  /** Calls that were already retrying when it opened, waiting for the next probe. */
  readonly queue = new Queue(longestQueue, () => this.#alarm?.stop());
  /** Counts the times that it opened, by a failed probe too. */
  openings = 0;
  /** When the server last answered this process well. */
  lastUpAt = -Infinity;
  readonly #scope: string;
  readonly #settings: BreakerSettings;
  readonly #clock: Clock;
  readonly #link: StoreLink | undefined;
  #phase: Phase;
  /** When this process's own failures first opened it. */
  #downSince: number | undefined;
  #admitted = 0;
  #alarm: Countdown | undefined;

  constructor(scope: string, settings: BreakerSettings, clock: Clock, link?: StoreLink) {
    this.#link = link;
    this.#scope = scope;
    this.#settings = settings;
    this.#clock = clock;
    this.#phase = this.#closed();
  }

  get busy(): boolean {
    return this.#admitted > 0 || this.queue.size > 0;
  }

  get restricting(): boolean {
    return this.#phase.state !== 'closed';
  }

  get state(): BreakerState {
    return this.#phase.state === 'open' && this.#untilProbe() === 0 ? 'half-open' : this.#phase.state;
  }

  /** The refusal that an attempt would get now, if any. */
  refusal(): Stopped | undefined {
    const phase = this.#phase;
    if (phase.state === 'closed') return undefined;
    const wait = this.#untilProbe();
    if (phase.state === 'open' ? wait === 0 : !phase.probing) return undefined;
    const outlook = wait > 0 ? `The next probe is in ${formatDuration(wait)}` : 'A probe is under way';
    const summary = `was not sent: the circuit breaker is open after repeated failures. ${outlook}`;
    return stopped('circuit-open', { kind: 'circuit', code: 'CIRCUIT_OPEN', summary }, Math.ceil(wait) || undefined);
  }

  /** Lets in an attempt that was not refused, as the probe if one is due. `settle` must follow. */
  admit(emit: Emit | undefined): Phase {
    this.#admitted++;
    if (this.#phase.state === 'half-open') this.#phase.probing = true;
    else if (this.#phase.state === 'open') {
      this.#enter({ state: 'half-open', openFor: this.#phase.openFor, probing: true }, emit);
    }
    return this.#phase;
  }

  /** Takes the result of an attempt that was admitted in `phase`. */
  settle(phase: Phase, health: 'up' | 'down' | undefined, emit: Emit | undefined): void {
    this.#admitted--;
    const now = this.#clock.now();
    if (health === 'up') this.lastUpAt = now;
    if (phase !== this.#phase) return;
    const { openFor, maxOpenFor } = this.#settings;
    if (phase.state === 'closed') {
      if (health && phase.rule.record(health === 'down', now)) this.#trip(openFor, emit);
    } else if (health === 'up') {
      if (this.#downSince !== undefined) this.#link?.publish(this.#scope, { kind: 'open', lasts: 0, age: 0 });
      this.#downSince = undefined;
      this.#enter(this.#closed(), emit);
      while (this.queue.release());
    } else if (health === 'down') {
      this.#trip(Math.min(phase.openFor * 2, Math.max(maxOpenFor, openFor)), emit);
    } else if (phase.state === 'half-open') {
      phase.probing = false;
      this.offerProbe();
    }
  }

  /** Opens on the word of other processes. It tells them nothing until a probe of its own has failed. */
  openOnReport(emit: Emit | undefined): void {
    if (this.#phase.state === 'closed') this.#open(this.#settings.openFor, emit);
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
    else if (!this.refusal()) this.queue.release();
  }

  #untilProbe(): number {
    return this.#phase.state === 'open' ? Math.max(0, this.#phase.probeAt - this.#clock.now()) : 0;
  }

  #closed(): Phase {
    return { state: 'closed', rule: new OpeningRule(this.#settings, this.#clock.now()) };
  }

  #trip(openFor: number, emit: Emit | undefined): void {
    const now = this.#clock.now();
    this.#downSince ??= now;
    // The notice outlasts `openFor`, to cover the probe that follows.
    this.#link?.publish(this.#scope, {
      kind: 'open',
      lasts: openFor + this.#settings.openFor,
      age: now - this.#downSince,
    });
    this.#open(openFor, emit);
  }

  #open(openFor: number, emit: Emit | undefined): void {
    this.openings++;
    this.#enter({ state: 'open', openFor, probeAt: this.#clock.now() + openFor }, emit);
    while (this.queue.release());
  }

  #enter(phase: Phase, emit: Emit | undefined): void {
    if (this.#phase.state === 'closed') this.#phase.rule.discard();
    this.#phase = phase;
    const { state } = phase;
    emit?.({ type: 'circuit', scope: this.#scope, state, ...(state === 'open' && { openFor: phase.openFor }) });
  }
}
