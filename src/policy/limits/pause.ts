import type { Attempt, Stage, Step } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import type { Outcome, Stopped } from '../call/outcome.js';
import type { StoreLink } from '../fleet/store.js';
import { longestPause, longestQueue, type PauseSettings } from '../options/defaults.js';
import type { Scopes, ScopeState } from '../scopes/scopes.js';
import { Countdown, type Clock } from '../time/clock.js';
import { Queue, tooLate } from './queue.js';
import { Ramp } from './ramp.js';

/** If replies are slower than this, the number let out doubles without waiting for them. */
const rampStep = 1000;
/** A pause that grows by less than this is not worth a look at every waiting call's deadline, nor an event. */
const notableGrowth = 100;

/** A scope's pause, and the ramp after it. */
export class Pause implements ScopeState {
  readonly queue = new Queue('pause', longestQueue, () => this.#alarm?.stop());
  /** New for each pause, and unset once traffic flows freely again. */
  ramp: Ramp | undefined;
  readonly #settings: PauseSettings;
  readonly #clock: Clock;
  #until = 0;
  /** What the server asked for, which `max` does not cut. */
  #askedUntil = 0;
  #announcedUntil = -Infinity;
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
    return this.ramp ? Math.max(0, this.#until - this.#clock.now()) : 0;
  }

  /** Holds the scope for `asked`, up to `max`. Returns the wait if it is news: a new pause, or a longer one. */
  hold(asked: number): number | undefined {
    const wait = Math.min(asked, this.#settings.max);
    const until = this.#clock.now() + wait;
    this.#askedUntil = Math.max(this.#askedUntil, until - wait + asked);
    if (wait <= 0 || until <= this.#until) return undefined;
    const isNews = this.remaining() === 0 || until - this.#announcedUntil >= notableGrowth;
    this.#until = until;
    this.ramp = new Ramp(this.ramp);
    if (isNews) {
      this.#announcedUntil = until;
      this.queue.dismiss(({ call }) =>
        call.deadline.endsAt <= until || wait > longestPause(call.policy) ? this.#tooLate(wait) : undefined,
      );
    }
    this.#serve();
    return isNews ? wait : undefined;
  }

  /** Lets an attempt pass, at once or after a wait that can end in a refusal. */
  pass(attempt: Attempt): Promise<Stopped | undefined> | Stopped | undefined {
    if (!this.ramp) return undefined;
    const wait = this.remaining();
    const { call } = attempt;
    if (wait > 0 && (wait >= call.remaining() || wait > longestPause(call.policy))) return this.#tooLate(wait);
    if (this.queue.size === 0 && wait === 0) {
      const wasQuiet = this.#clock.now() > Math.max(this.#until, this.#lastLetOutAt) + rampStep;
      if (wasQuiet || this.ramp.credits > longestQueue) return (this.ramp = undefined);
      if (this.ramp.credits > 0) return this.#letOut(this.ramp);
    }
    const waiting = this.queue.join(attempt);
    if (this.queue.size === 1) this.#serve();
    return waiting;
  }

  /** An attempt that `ramp` let out has ended. If there has been another pause since, that lets nobody out. */
  ended(ramp: Ramp, answered: boolean): void {
    if (ramp !== this.ramp) return;
    ramp.ended(answered);
    this.#serve();
  }

  #tooLate(wait: number): Stopped {
    return tooLate('PAUSED', wait, Math.max(wait, this.#askedUntil - this.#clock.now()));
  }

  #letOut(ramp: Ramp): undefined {
    ramp.letOut();
    this.#lastLetOutAt = this.#clock.now();
  }

  #serve(): void {
    const { ramp } = this;
    const wait = this.remaining();
    while (ramp && wait === 0 && ramp.credits > 0 && this.queue.release()) this.#letOut(ramp);
    this.#alarm?.stop();
    if (this.queue.size === 0) return;
    this.#alarm = new Countdown(this.#clock, wait || rampStep, () => {
      if (wait === 0) ramp?.hurry();
      this.#serve();
    });
  }
}

/** Sends an attempt that was already further in when a pause began back to wait for it. */
const caughtByPause = tooLate('PAUSED', 0);

export function pause(scopes: Scopes<Pause>): Stage {
  return <Input extends Attempt>(next: Step<Input>) => {
    const enter: Step<Input> = (attempt) => {
      const state = scopes.peek(attempt.call.scope);
      const passing = state ? passThrough(state, attempt, next) : next(attempt);
      // What has started already cannot be sent back, and needs no promise of ours.
      if (attempt.progress.hasStarted) return passing;
      return passing.then((outcome) => (outcome === caughtByPause ? enter(attempt) : outcome));
    };
    return enter;
  };
}

async function passThrough<Input extends Attempt>(state: Pause, attempt: Input, next: Step<Input>): Promise<Outcome> {
  const waiting = state.pass(attempt);
  const refusal = waiting && (await waiting);
  if (refusal) return refusal;
  const { ramp } = state;
  const outcome = await next(attempt);
  if (ramp) state.ended(ramp, outcome.kind !== 'stopped');
  return outcome;
}

/**
 * The pause's inner half, next to the wire. It starts a pause before the attempt's slot is handed on, and stops
 * an attempt that passed the outer half and then waited in a later queue.
 */
export function pauseGuard(scopes: Scopes<Pause>, link?: StoreLink): Stage {
  const pauses = {
    hold({ scope, emit }: Call, asked: number | undefined): void {
      const wait = asked ? scopes.get(scope).hold(asked) : undefined;
      if (wait === undefined) return;
      link?.publish(scope, { kind: 'pause', lasts: wait });
      emit?.({ type: 'pause', scope, wait });
    },
  };
  return (next) => (attempt) => {
    if (scopes.peek(attempt.call.scope)?.restricting) return Promise.resolve(caughtByPause);
    attempt.progress.pauses = pauses;
    return next(attempt);
  };
}
