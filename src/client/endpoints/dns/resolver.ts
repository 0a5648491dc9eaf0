import type { LookupFunction } from 'node:net';
import { systemClock } from '../../../policy/time/clock.js';
import { isError } from '../../../policy/errors/identity.js';
import { clearTimeout, setTimeout } from 'node:timers';
import { lookUp } from './lookup.js';
import { briefWait, recent, recheckAfter } from '../tuning.js';

export type Resolved = (error?: Error) => void;

/** Decides when to look one name up. Waiting connections share a query, and the first answer to any query serves them all. */
export class Resolver {
  readonly #name: string;
  readonly #lookup: LookupFunction | undefined;
  readonly #onAnswer: (addresses: readonly string[]) => void;
  readonly #waiting = new Set<Resolved>();
  /** How the latest query stands. A `doubted` answer has led to a failure, and a `failed` query gave none in time. */
  #state: 'asking' | 'answered' | 'doubted' | 'failed' = 'failed';
  #askedAt = -Infinity;
  /** When the query was made whose answer is in use. */
  #answerOf = -Infinity;
  #timer: NodeJS.Timeout | undefined;

  constructor(name: string, lookup: LookupFunction | undefined, onAnswer: (addresses: readonly string[]) => void) {
    this.#name = name;
    this.#lookup = lookup;
    this.#onAnswer = onAnswer;
  }

  get state(): 'asking' | 'answered' | 'doubted' | 'failed' {
    return this.#state;
  }

  /** Calls back, never at once, when there is a recent answer or the lookup has failed. */
  resolve(done: Resolved): void {
    const isRecent = systemClock.now() - this.#askedAt < recent;
    if (isRecent && this.#state === 'answered') return process.nextTick(done);
    this.#waiting.add(done);
    if (!isRecent || this.#state !== 'asking') this.#ask();
  }

  /** The same for a caller who can go on with an open connection, and so does not wait long. */
  resolveBriefly(done: () => void): void {
    const finish = (): void => {
      clearTimeout(timer);
      this.#waiting.delete(finish);
      done();
    };
    const timer = setTimeout(finish, briefWait);
    this.resolve(finish);
  }

  /** The query that `done` has given up on may be hung, so the next connection makes another. */
  cancel(done: Resolved): void {
    if (this.#waiting.delete(done)) this.#state = 'failed';
  }

  doubt(): void {
    if (this.#state === 'answered') this.#state = 'doubted';
  }

  recheckIfDue(now: number): void {
    if (now - this.#askedAt >= recheckAfter) this.#ask();
  }

  #ask(): void {
    const askedAt = (this.#askedAt = systemClock.now());
    this.#state = 'asking';
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#waiting.size > 0 && this.#ask(), recent).unref();
    lookUp(this.#lookup, this.#name, (result) => {
      const error = isError(result) ? result : undefined;
      // An old query cannot fail those who wait for a newer one, nor replace a newer answer.
      if (askedAt < (error ? this.#askedAt : this.#answerOf)) return;
      this.#state = error ? 'failed' : 'answered';
      clearTimeout(this.#timer);
      if (!isError(result)) {
        this.#answerOf = askedAt;
        this.#onAnswer(result);
      }
      for (const done of [...this.#waiting]) if (this.#waiting.delete(done)) done(error);
    });
  }
}
