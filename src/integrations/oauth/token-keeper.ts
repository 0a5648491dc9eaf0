import { LoginError, type Keeper } from '../../client/auth/keeper.js';
import type { LogIn, LoginResult } from './login.js';
import { holdOff, lifeStages, stopwatch, type LifeStages } from './timing.js';

interface Held extends LifeStages {
  readonly token: string;
  readonly age: () => number;
  /** Set once it has been refused in vain: the age before which another 401 does not end it. */
  keptUntil?: number;
}

interface Setback extends Extract<LoginResult, { kind: 'failed' }> {
  /** How many logins in a row have failed. */
  readonly count: number;
  readonly age: () => number;
  /** How long no other login may begin. */
  readonly lasts: number;
}

/** A server that asks for more is tried again after this all the same, so that one wrong header is not for ever. */
const longestRetryAfter = 3_600_000;

/** One token for all calls. It has no timer: a call that finds the token old begins its renewal. */
export class TokenKeeper implements Keeper {
  readonly #logIn: LogIn;
  #held: Held | undefined;
  #lastToken: string | undefined;
  #login: Promise<string> | undefined;
  #setback: Setback | undefined;
  /** How many tokens in a row were refused as soon as they were issued. */
  #inVain = 0;

  constructor(logIn: LogIn) {
    this.#logIn = logIn;
  }

  token(): string | Promise<string> {
    const [held, setback] = [this.#held, this.#setback];
    const age = held?.age() ?? 0;
    if (!held || age >= held.expired) return this.#renew();
    if (age < held.due) return held.token;
    // A token that may run out on its way is worth a wait for the next, unless logins are failing.
    if (age >= held.nearlyExpired && !setback) return this.#renew().catch((error) => this.#fallBack(error));
    if (!setback || setback.age() >= holdOff(setback.count + 1)) this.#renew().catch(() => undefined);
    return held.token;
  }

  refused(token: string | undefined, inVain: boolean): boolean {
    const held = this.#held;
    if (!held || (token !== undefined && token !== held.token)) return true;
    // The 401 is then not about the token, and a login for each call would only hammer the server.
    if (inVain) held.keptUntil ??= held.age() + holdOff(++this.#inVain);
    if (inVain || held.age() < (held.keptUntil ?? 0)) return false;
    if (held.keptUntil === undefined) this.#inVain = 0;
    this.#held = undefined;
    return true;
  }

  #fallBack(error: unknown): string {
    const held = this.#held;
    if (!held || held.age() >= held.expired) throw error;
    return held.token;
  }

  #renew(): Promise<string> {
    if (this.#login) return this.#login;
    const setback = this.#setback;
    if (setback && setback.age() < setback.lasts) return Promise.reject(errorOf(setback));
    return (this.#login = this.#logIn(this.#lastToken)
      .then((result) => this.#take(result))
      .finally(() => (this.#login = undefined)));
  }

  #take(result: LoginResult): string {
    if (result.kind === 'issued') {
      const { token, life, age } = result;
      this.#held = { token, age: stopwatch(age), ...lifeStages(life) };
      this.#setback = undefined;
      return (this.#lastToken = token);
    }
    const count = (this.#setback?.count ?? 0) + 1;
    const { retryAfter = 0, stopReason } = result.error;
    // An outage is left to the breaker of the login's client, which does not count refusals.
    const own = stopReason === 'not-retryable' ? holdOff(count) : 0;
    const lasts = Math.max(own, Math.min(retryAfter, longestRetryAfter));
    throw errorOf((this.#setback = { ...result, count, age: stopwatch(), lasts }));
  }
}

function errorOf({ summary, error, age, lasts }: Setback): LoginError {
  const left = Math.ceil(lasts - age());
  return new LoginError(summary, error, left > 0 ? left : undefined);
}
