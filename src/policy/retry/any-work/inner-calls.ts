import { AsyncLocalStorage } from 'node:async_hooks';
import type { Call } from '../../call/call.js';
import { longer } from '../../call/outcome.js';
import { processWide } from '../../process-wide.js';

const current = processWide('inner-calls', () => new AsyncLocalStorage<InnerCalls>());
const watching = processWide('inner-calls-watching', () => ({ count: 0 }));

/**
 * The client calls that the work of one `retry()` makes. They are found through the async context, since what the
 * work throws may not tell: `fetch` resolves on an HTTP error and rejects with a signal's reason, and SDKs wrap both.
 */
export class InnerCalls {
  /** Those of the `retry()` around this one. */
  readonly #outer = current.getStore();
  /** Under way, or failed. What has succeeded is the work's own business. */
  readonly #calls = new Map<Call, 'under way' | 'failed'>();
  #resting = false;
  /** An unsafe write began between two runs, so the next would not know even of its success. */
  #strayWrite = false;

  /** Keeps the context alive while `loop` runs. Tracking it costs every promise of the process some time. */
  static async during<Result>(loop: () => Promise<Result>): Promise<Result> {
    watching.count++;
    try {
      return await loop();
    } finally {
      if (--watching.count === 0) current.disable();
    }
  }

  /** Those that a call made now belongs to, if any. */
  static get here(): InnerCalls | undefined {
    return watching.count === 0 ? undefined : current.getStore();
  }

  run<Result>(work: () => Result): Result {
    this.#resting = false;
    return current.run(this, work);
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

  ended(call: Call, succeeded: boolean): void {
    if (succeeded) this.#calls.delete(call);
    else this.#calls.set(call, 'failed');
    this.#outer?.ended(call, succeeded);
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
