import { LoginError, type TokenProvider } from '../../client/auth/token-provider.js';
import type { LogIn, LoginResult } from './login.js';
import { backoff, tokenAges, stopwatch, type TokenAges } from './timing.js';

interface CachedToken extends TokenAges {
  readonly token: string;
  readonly age: () => number;
  /** Set if the token got a 401 as soon as it was issued. Until this age, another 401 does not discard it. */
  keptUntil?: number;
}

interface LoginFailure extends Extract<LoginResult, { kind: 'failed' }> {
  /** How many logins in a row have failed. */
  readonly count: number;
  readonly age: () => number;
  /** How long no other login may begin. */
  readonly lasts: number;
}

/** Caps a login's Retry-After, so that one wrong header cannot block logins for ever. */
const longestRetryAfter = 3_600_000;

/** One token for all calls. It has no timer: a call that finds the token old begins its renewal. */
export class TokenCache implements TokenProvider {
  readonly #logIn: LogIn;
  #cached: CachedToken | undefined;
  #lastToken: string | undefined;
  #login: Promise<string> | undefined;
  #failure: LoginFailure | undefined;
  /** How many tokens in a row were refused as soon as they were issued. */
  #inVain = 0;

  constructor(logIn: LogIn) {
    this.#logIn = logIn;
  }

  token(): string | Promise<string> {
    const [cached, failure] = [this.#cached, this.#failure];
    const age = cached?.age() ?? 0;
    if (!cached || age >= cached.expired) return this.#renew();
    if (age < cached.due) return cached.token;
    // The token may expire during the request, so the call waits for a new one, unless logins are failing.
    if (age >= cached.nearlyExpired && !failure) return this.#renew().catch((error) => this.#fallBack(error));
    if (!failure || failure.age() >= backoff(failure.count + 1)) this.#renew().catch(() => undefined);
    return cached.token;
  }

  refused(token: string | undefined, inVain: boolean): boolean {
    const cached = this.#cached;
    if (!cached || (token !== undefined && token !== cached.token)) return true;
    // If a new token is refused too, the 401 is not about the token, and a login for each call would only hammer the server.
    if (inVain) cached.keptUntil ??= cached.age() + backoff(++this.#inVain);
    if (inVain || cached.age() < (cached.keptUntil ?? 0)) return false;
    if (cached.keptUntil === undefined) this.#inVain = 0;
    this.#cached = undefined;
    return true;
  }

  #fallBack(error: unknown): string {
    const cached = this.#cached;
    if (!cached || cached.age() >= cached.expired) throw error;
    return cached.token;
  }

  #renew(): Promise<string> {
    if (this.#login) return this.#login;
    const failure = this.#failure;
    if (failure && failure.age() < failure.lasts) return Promise.reject(errorOf(failure));
    return (this.#login = this.#logIn(this.#lastToken)
      .then((result) => this.#take(result))
      .finally(() => (this.#login = undefined)));
  }

  #take(result: LoginResult): string {
    if (result.kind === 'issued') {
      const { token, life, age } = result;
      this.#cached = { token, age: stopwatch(age), ...tokenAges(life) };
      this.#failure = undefined;
      return (this.#lastToken = token);
    }
    const count = (this.#failure?.count ?? 0) + 1;
    const { retryAfter = 0, stopReason } = result.error;
    // An outage is left to the breaker of the login's client, which does not count refusals.
    const own = stopReason === 'not-retryable' ? backoff(count) : 0;
    const lasts = Math.max(own, Math.min(retryAfter, longestRetryAfter));
    throw errorOf((this.#failure = { ...result, count, age: stopwatch(), lasts }));
  }
}

function errorOf({ summary, error, age, lasts }: LoginFailure): LoginError {
  const left = Math.ceil(lasts - age());
  return new LoginError(summary, error, left > 0 ? left : undefined);
}
