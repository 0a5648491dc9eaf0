import type { AttemptRecord, Effect, StopReason, Timings } from '../vocabulary.js';
import { higherEffect, type Outcome } from './outcome.js';

/** An outcome as the call's history shows it. */
export function describeOutcome(outcome: Outcome): Pick<AttemptRecord, 'verdict' | 'status' | 'code'> {
  const description: Pick<AttemptRecord, 'verdict' | 'status' | 'code'> = {};
  if (outcome.kind !== 'stopped') description.verdict = outcome.kind === 'succeeded' ? 'success' : outcome.verdict;
  if (outcome.reply) description.status = outcome.reply.status;
  if (outcome.kind !== 'succeeded' && outcome.fault.kind !== 'http') description.code = outcome.fault.code;
  return description;
}

/** A call's attempts, and what they may have done to the server. */
export class History {
  /** It has sent its one second copy. Set by the hedge stage. */
  hedged = false;
  /** Which of a breaker's openings it has waited through. Set by that breaker. */
  awaitedOpening: number | undefined;
  /** When its streamed body last broke off further on than before. Set by the retry loop. */
  progressedAt = -Infinity;
  /** How long the attempt that ended last took. Its record has that rounded. */
  lastDuration = 0;
  /** A successful reply has begun, and its body is the caller's to read. Set by the attempt's progress. */
  isStreaming = false;
  /** Why it failed in the end, if it did. Set by whoever runs the call. */
  stopReason: StopReason | undefined;
  readonly #attempts: AttemptRecord[] = [];
  #effect: Effect = 'none';
  #underWay = 0;
  #notBefore = -Infinity;

  get attempts(): readonly AttemptRecord[] {
    return this.#attempts;
  }

  get effect(): Effect {
    return this.#effect;
  }

  get underWay(): number {
    return this.#underWay;
  }

  /** When the waits that servers have asked for are all over. */
  get notBefore(): number {
    return this.#notBefore;
  }

  noteAskedWait(until: number): void {
    this.#notBefore = Math.max(this.#notBefore, until);
  }

  /** Returns the attempt's number, from 1. */
  begin(): number {
    this.#underWay++;
    return this.#attempts.push({ duration: 0, wait: 0 });
  }

  /** The timings of an attempt that is under way, for it to fill in. */
  time(number: number, queued: number): Timings {
    return ((this.#attempts[number - 1] as AttemptRecord).timings ??= { queued });
  }

  end(number: number, outcome: Outcome, duration: number): void {
    this.#underWay--;
    this.lastDuration = duration;
    Object.assign(this.#attempts[number - 1] as AttemptRecord, describeOutcome(outcome)).duration =
      Math.round(duration);
    this.#effect = higherEffect(this.#effect, outcome.effect ?? (outcome.kind === 'succeeded' ? 'applied' : 'none'));
  }

  /** A retry follows the last attempt after `wait`. */
  noteWait(wait: number): void {
    const last = this.#attempts.at(-1);
    if (last) last.wait = wait;
  }

  /** Takes over the attempts of another call that this one shared. */
  adopt(other: History): void {
    this.#attempts.push(
      ...other.attempts.map((each) => ({ ...each, ...(each.timings && { timings: { ...each.timings } }) })),
    );
    this.#underWay += other.underWay;
    this.noteAskedWait(other.notBefore);
    this.#effect = higherEffect(this.#effect, other.effect);
  }
}
