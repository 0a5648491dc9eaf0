import type { AttemptRecord, Effect, StopReason } from '../../policy/vocabulary.js';

/** What an error would say of a call, for a reply of `client.fetch`. */
export interface FetchOutcome {
  /** Whether the server acted, over all attempts and redirects. */
  readonly effect: Effect;
  /** Why retrying stopped. Unset for a success. */
  readonly stopReason: StopReason | undefined;
  readonly attempts: readonly AttemptRecord[];
  readonly requestId: string | undefined;
}

/** A registered symbol, so that another copy of this library can read it, and a Proxy passes it on. */
const outcome = Symbol.for('got-through.outcome');

/** @internal */
export function setOutcome(response: Response, value: FetchOutcome): void {
  Object.defineProperty(response, outcome, { value, configurable: true });
}

/**
 * Whether the server may have acted on a request of `client.fetch`, and why retrying stopped. `undefined` for any other reply.
 *
 * @example
 * const response = await client.fetch('/charges', { method: 'POST', body });
 * if (!response.ok && outcomeOf(response)?.effect !== 'none') await reconcile();
 */
export function outcomeOf(response: unknown): FetchOutcome | undefined {
  return (Object(response) as { [outcome]?: FetchOutcome })[outcome];
}
