import { identify } from '../../policy/errors/identity.js';
import { stopped, type Stopped } from '../../policy/outcome/outcome.js';
import { CallError } from '../../policy/errors/classes.js';

/** Holds a token and logs in for it, as `clientCredentials` does. It learns more than a `bearer` function can. */
export interface Keeper {
  /** Rejects with a `LoginError`. */
  token(): string | Promise<string>;
  /**
   * A server has answered 401 to `token`. `inVain` if that token had only just replaced another that it refused.
   * Returns whether there is another to be had.
   */
  refused(token: string, inVain: boolean): boolean;
}

/** A keeper has no token to give. `cause` is the error of the login's own call. */
export class LoginError extends CallError {
  readonly #summary: string;

  /** `summary` completes the sentence "The login ...". */
  constructor(summary: string, cause: CallError, retryAfter: number | undefined) {
    const { stopReason, attempts, request, requestId } = cause;
    const code = 'LOGIN_FAILED';
    super(`The login ${summary}.`, {
      code,
      effect: 'none',
      stopReason,
      attempts,
      request,
      requestId,
      retryAfter,
      cause,
    });
    this.#summary = summary;
  }

  /** How it ends a call that needed the token. */
  toOutcome(): Stopped {
    const { code, cause, stopReason, retryAfter } = this;
    const summary = `got no token: the login ${this.#summary}`;
    return stopped(stopReason, { kind: 'local', code, summary, cause }, retryAfter);
  }
}
identify(LoginError, 'LoginError');
