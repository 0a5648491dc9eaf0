import type { Attempt, Stage } from '../call/attempt.js';
import type { Stopped } from '../call/outcome.js';
import type { ConcurrencySettings } from '../options/defaults.js';
import type { Scopes, ScopeState } from '../scopes/scopes.js';
import { Queue } from './queue.js';

/** A scope's slots for attempts in flight. */
export class Slots implements ScopeState {
  readonly queue: Queue;
  readonly restricting = false;
  readonly #limit: number;
  #taken = 0;

  constructor({ limit, queue }: ConcurrencySettings) {
    this.#limit = limit;
    this.queue = new Queue(queue);
  }

  get busy(): boolean {
    return this.#taken > 0;
  }

  /** Takes a slot, at once or after a wait that can end in a refusal. */
  take(attempt: Attempt): Promise<Stopped | undefined> | undefined {
    if (this.#taken === this.#limit) return this.queue.join(attempt);
    this.#taken++;
    return undefined;
  }

  /** The slot passes straight to the next in line, so that no newcomer can take it first. */
  free(): void {
    if (!this.queue.release()) this.#taken--;
  }
}

export function concurrency(scopes: Scopes<Slots>): Stage {
  return (next) => async (attempt) => {
    const slots = scopes.get(attempt.call.scope);
    const waiting = slots.take(attempt);
    const refusal = waiting && (await waiting);
    if (refusal) return refusal;
    let held = true;
    const slot = (attempt.progress.slot = {
      free(): void {
        if (held) slots.free();
        held = false;
      },
    });
    try {
      return await next(attempt);
    } finally {
      slot.free();
    }
  };
}
