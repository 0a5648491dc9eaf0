import { identify } from '../../policy/errors/identity.js';
import { stopped, type Stopped } from '../../policy/outcome/outcome.js';
import { CallError } from '../../policy/errors/classes.js';

/** Holds a token and logs in for it, as `clientCredentials` does. Unlike a `bearer` function, it is told which token was refused. */
export interface TokenProvider {
  /** Rejects with a `LoginError`. */
  token(): string | Promise<string>;
  /**
   * A server has answered 401 to `token`. `inVain` is set if `token` had only just replaced another refused token.
   * Returns whether a new token can be had.
   */
  refused(token: string, inVain: boolean): boolean;
}

/** A provider has no token to give. `cause` is the error of the login's own call. */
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
