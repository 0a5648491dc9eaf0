import type { Call } from '../call/call.js';
import type { CallError } from '../errors/classes.js';
import { longer } from '../outcome/outcome.js';
import { currentCallObserver, observeCalls, type CallEnding, type CallObserver } from './call-observer.js';

/** The client calls that the work of one `retry()` makes. */
export class InnerCalls implements CallObserver {
  /** The observer of the `retry()` or the outbox try that this one runs inside. */
  readonly #outer = currentCallObserver();
  /** The calls that are under way or have failed. The work has seen those that succeeded, and decides on repeating them. */
  readonly #calls = new Map<Call, 'under way' | 'failed'>();
  #resting = false;
  /** An unsafe write began between two runs. Even if it succeeds, the next run cannot know that, and might repeat it. */
  #strayWrite = false;

  run<Result>(work: () => Result): Result {
    this.#resting = false;
    return observeCalls(this, work);
  }

  /** The run has been judged, though its work may go on. */
  rest(): void {
    this.#resting = true;
  }

  began(call: Call): void {
    this.#calls.set(call, 'under way');
    this.#strayWrite ||= this.#resting && !call.idempotent;
    this.#outer?.began(call);
  }

  ended(call: Call, ending: CallEnding): void {
    if (ending.error) this.#calls.set(call, 'failed');
    else this.#calls.delete(call);
    this.#outer?.ended(call, ending);
  }

  notBuilt(error: unknown): void {
    this.#outer?.notBuilt?.(error);
  }

  confirmed(error: CallError): void {
    this.#outer?.confirmed?.(error);
  }

  /** An unsafe write may have happened, or may yet. */
  get inDoubt(): boolean {
    if (this.#strayWrite) return true;
    return [...this.#calls].some(
      ([{ idempotent, history }, state]) => !idempotent && (state === 'under way' || history.effect !== 'none'),
    );
  }

  /** What is left of the longest wait that one of them was told. */
  get waitLeft(): number | undefined {
    return [...this.#calls.keys()].reduce<number | undefined>((wait, call) => longer(wait, call.waitLeft()), undefined);
  }
}
