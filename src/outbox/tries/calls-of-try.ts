import type { Call } from '../../policy/call/call.js';
import { longer } from '../../policy/outcome/outcome.js';
import type { CallError } from '../../policy/errors/classes.js';
import type { CallObserver } from '../../policy/any-work/call-observer.js';

/** Every client call of one try. An error describes only one call, and a sender may have made several. */
export class CallsOfTry implements CallObserver {
  readonly #calls: Call[] = [];
  readonly #underWay = new Set<Call>();

  began(call: Call): void {
    this.#calls.push(call);
    this.#underWay.add(call);
  }

  ended(call: Call): void {
    this.#underWay.delete(call);
  }

  get inDoubt(): boolean {
    return this.#calls.some((call) => !call.idempotent && (this.#underWay.has(call) || call.history.effect !== 'none'));
  }

  get waitLeft(): number | undefined {
    return this.#calls.reduce<number | undefined>((wait, call) => longer(wait, call.waitLeft()), undefined);
  }

  /** The last call, if it failed with this status. */
  lastIfFailedWith(status: unknown): Call | undefined {
    const call = this.#calls.at(-1);
    const attempt = call?.history.attempts.at(-1);
    return status !== undefined && attempt?.status === status && attempt.verdict !== 'success' ? call : undefined;
  }

  /** The call that `error` is about, if it is one of these. */
  behind({ request }: CallError): Call | undefined {
    return request && this.#calls.find(({ summary }) => summary === request);
  }
}
