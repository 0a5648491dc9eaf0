import type { Attempt, Stage } from '../call.js';
import { Countdown, type Clock } from '../clock.js';
import type { StoreLink } from '../fleet/store.js';
import type { Outcome, Stopped } from '../outcome.js';
import { Queue, tooLate } from '../queue.js';
import type { Scopes, ScopeState } from '../scopes.js';
import { longestQueue, type PauseSettings } from '../settings.js';

/** If replies are slower than this, the number let out doubles without waiting for them. */
const rampStep = 1000;
/** A pause that grows by less than this is not worth a look at every waiting call's deadline, nor an event. */
const notableGrowth = 100;

/** A scope's pause, and the ramp after it: one call goes out, and each reply lets out two more. */
export class Pause implements ScopeState {
  readonly queue = new Queue(longestQueue, () => this.#alarm?.stop());
  /** Counts the pauses, so that a reply to an attempt from before this one lets nobody out. */
  round = 0;
  readonly #settings: PauseSettings;
  readonly #clock: Clock;
  #until = 0;
  #announcedUntil = -Infinity;
  /** How many calls may go out now; Infinity once the ramp is over. */
  #credits = Infinity;
  #letOut = 0;
  #lastLetOutAt = 0;
  #alarm: Countdown | undefined;

  constructor(settings: PauseSettings, clock: Clock) {
    this.#settings = settings;
    this.#clock = clock;
  }

  get busy(): boolean {
    return this.queue.size > 0;
  }

  get restricting(): boolean {
    return this.remaining() > 0;
  }

  remaining(): number {
    return this.#credits === Infinity ? 0 : Math.max(0, this.#until - this.#clock.now());
  }

  /** Holds the scope for `asked`, up to `max`. Returns the wait if it is news: a new pause, or a longer one. */
  hold(asked: number): number | undefined {
    const wait = Math.min(asked, this.#settings.max);
    const until = this.#clock.now() + wait;
    if (wait <= 0 || until <= this.#until) return undefined;
    const isNews = this.remaining() === 0 || until - this.#announcedUntil >= notableGrowth;
    this.#until = until;
    this.#credits = 1;
    this.#letOut = 0;
    this.round++;
    if (isNews) {
      this.#announcedUntil = until;
      this.queue.dismiss(({ call }) => (call.endsAt <= until ? tooLate('PAUSED', wait) : undefined));
    }
    this.#serve();
    return isNews ? wait : undefined;
  }

  /** Lets an attempt pass, at once or after a wait that can end in a refusal. */
  pass(attempt: Attempt): Promise<Stopped | undefined> | Stopped | undefined {
    if (this.#credits === Infinity) return undefined;
    const wait = this.remaining();
    if (wait > 0 && wait >= attempt.call.remaining()) return tooLate('PAUSED', wait);
    if (this.queue.size === 0 && this.#clock.now() > Math.max(this.#until, this.#lastLetOutAt) + rampStep) {
      this.#credits = Infinity;
      return undefined;
    }
    if (this.queue.size === 0 && wait === 0 && this.#credits > 0) return this.#spendCredit();
    const waiting = this.queue.join(attempt);
    if (this.queue.size === 1) this.#serve();
    return waiting;
  }

  /** An attempt that passed in `round` has ended, and lets `credits` more out. */
  credit(round: number, credits: number): void {
    if (round !== this.round || this.#credits === Infinity) return;
    this.#credits += credits;
    if (this.#credits > longestQueue && this.queue.size === 0) this.#credits = Infinity;
    else this.#serve();
  }

  #spendCredit(): undefined {
    this.#credits--;
    this.#letOut++;
    this.#lastLetOutAt = this.#clock.now();
  }

  #serve(): void {
    const wait = this.remaining();
    while (wait === 0 && this.#credits > 0 && this.queue.release()) this.#spendCredit();
    this.#alarm?.stop();
    if (this.queue.size === 0) return;
    this.#alarm = new Countdown(this.#clock, wait || rampStep, () => {
      if (wait === 0) this.#credits += this.#letOut + 1;
      this.#serve();
    });
  }
}

/** Sends an attempt that was already further in when a pause began back to wait for it. */
const caughtByPause = tooLate('PAUSED', 0);

export function pause(scopes: Scopes<Pause>): Stage {
  return (next) => async (attempt) => {
    const { scope } = attempt.call;
    for (;;) {
      const state = scopes.peek(scope);
      const waiting = state?.pass(attempt);
      const refusal = waiting && (await waiting);
      if (refusal) return refusal;
      const round = state?.round ?? 0;
      const outcome = await next(attempt);
      state?.credit(round, outcome.kind === 'stopped' ? 1 : 2);
      if (outcome !== caughtByPause) return outcome;
    }
  };
}

/**
 * The pause's inner half, next to the wire. It starts a pause before the attempt's slot is handed on, and stops
 * an attempt that passed the outer half and then waited in a later queue.
 */
export function pauseGuard(scopes: Scopes<Pause>, link?: StoreLink): Stage {
  return (next) => async (attempt) => {
    const { call } = attempt;
    if (scopes.peek(call.scope)?.restricting) return caughtByPause;
    const outcome = await next(attempt);
    const asked = askedPause(outcome);
    const wait = asked ? scopes.get(call.scope).hold(asked) : undefined;
    if (wait !== undefined) {
      link?.publish(call.scope, { kind: 'pause', lasts: wait });
      call.emit?.({ type: 'pause', scope: call.scope, wait });
    }
    return outcome;
  };
}

function askedPause(outcome: Outcome): number | undefined {
  const pauses = outcome.kind === 'succeeded' || (outcome.kind === 'failed' && outcome.verdict === 'throttled');
  return pauses ? outcome.retryAfter : undefined;
}
