import { aboutGroup, type Call } from '../call/call.js';
import type { PauseSettings } from '../options/defaults.js';
import type { Clock } from '../time/clock.js';
import type { Evidence } from '../traffic/evidence.js';
import { Groups, type GroupState } from '../traffic/groups.js';
import { blame, recently } from '../tuning.js';
import { Pause } from './pause.js';

/** A scope's pauses. A wait that one credential is told holds only that credential, until others are told to wait too. */
export class ScopePauses implements GroupState {
  readonly whole: Pause;
  /** Holds all credentials on the guess that they share a quota. It is brief, so that a wrong guess costs little. */
  readonly guessed: Pause;
  readonly byCredential: Groups<Pause>;
  /** The credentials that have been told to wait since the last success, and when the first was. */
  #told: { readonly credentials: Set<string>; readonly since: number } | undefined;

  constructor({ max }: PauseSettings, clock: Clock) {
    this.whole = new Pause(max, clock);
    this.guessed = new Pause(max, clock);
    this.byCredential = new Groups(() => new Pause(max, clock));
  }

  get all(): Pause[] {
    return [this.whole, this.guessed, ...this.byCredential.states()];
  }

  get busy(): boolean {
    return this.all.some(({ busy }) => busy);
  }

  get restricting(): boolean {
    return this.all.some(({ restricting }) => restricting);
  }

  /** Those that a call must pass. */
  of({ credential }: Call): Pause[] {
    return [this.byCredential.peek(credential), this.guessed, this.whole].filter(
      (pause): pause is Pause => pause?.isOver === false,
    );
  }

  /** The pause of a credential, or with none, of the scope. */
  get(call: Call, credential: string): Pause {
    return credential ? this.byCredential.get(credential, call) : this.whole;
  }

  /** The server has told this call to wait. Returns the wait if it is news. */
  hold(call: Call, asked: number): number | undefined {
    if (call.credential) this.#widen(call, asked);
    return announce(call, call.credential, this.get(call, call.credential).hold(asked));
  }

  learn({ call, health, startedAt }: Evidence): void {
    if (health !== 'up') return;
    for (const pause of this.of(call)) pause.answered();
    // A shared quota may still answer what it had let in before, unless it has long been seen to.
    if (this.guessed.restricting && startedAt < (this.#told?.since ?? 0)) return;
    if (this.guessed.restricting) this.guessed.lift();
    this.#told = undefined;
  }

  #widen(call: Call, asked: number): void {
    const now = call.clock.now();
    const { credentials, since } = (this.#told ??= { credentials: new Set(), since: now });
    if (credentials.size < blame.widensPause) credentials.add(call.credential);
    // Each further credential that is refused doubles the time.
    if (credentials.size === blame.widensPause)
      announce(call, '', this.guessed.hold(Math.min(asked, Math.max(recently, now - since))));
  }
}

/** Emits the event for a pause, if `wait` is set, and returns that. */
export function announce({ scope, emit }: Call, credential: string, wait: number | undefined): number | undefined {
  if (wait !== undefined) emit?.({ type: 'pause', scope, wait, ...aboutGroup(undefined, credential) });
  return wait;
}
