import type { Attempt } from '../call/attempt.js';
import { stopped, type Stopped } from '../call/outcome.js';
import { debug } from '../debug/log.js';
import type { WaitReason } from '../events.js';
import { formatDuration } from '../time/duration.js';

interface Waiter {
  readonly attempt: Attempt;
  readonly leave: (refusal?: Stopped) => void;
  previous: Waiter | undefined;
  next: Waiter | undefined;
}

export const queueFull = stopped('throttled', {
  kind: 'throttled',
  code: 'QUEUE_FULL',
  summary: 'was not sent: too many calls are waiting already',
});

/** The refusal for a call that would have to wait past its deadline. */
export function tooLate(code: 'PAUSED' | 'RATE_LIMITED', wait: number, retryAfter = wait): Stopped {
  const obstacle =
    code === 'PAUSED' ? 'a throttled reply has paused its scope for another' : 'the rate limit would hold it for';
  const summary = `was not sent: ${obstacle} ${formatDuration(wait)}, past its deadline`;
  return stopped('throttled', { kind: 'throttled', code, summary }, Math.ceil(retryAfter));
}

const awaited: Readonly<Record<WaitReason, string>> = {
  probe: "the circuit breaker's next probe",
  pause: 'the end of a pause',
  learnedRate: "its turn under the rate that the server's 429s have taught",
  learnedConcurrency: "a slot under the limit that the server's timeouts have taught",
  rateLimit: 'its turn under rateLimit',
  concurrency: 'a slot under concurrency',
  region: 'news of whether its region is well',
};

function whileWaiting(timeout: Stopped, reason: WaitReason): Stopped {
  return {
    ...timeout,
    fault: { ...timeout.fault, summary: `${timeout.fault.summary}, waiting for ${awaited[reason]}` },
  };
}

/** A bounded first-come, first-served line of attempts. Joining, leaving and cancelling are each O(1). */
export class Queue {
  size = 0;
  readonly #reason: WaitReason;
  readonly #capacity: number;
  readonly #onEmpty: (() => void) | undefined;
  #first: Waiter | undefined;
  #last: Waiter | undefined;

  /** `onEmpty` lets the owner drop its timer when nobody is left to wake. */
  constructor(reason: WaitReason, capacity: number, onEmpty?: () => void) {
    this.#reason = reason;
    this.#capacity = capacity;
    this.#onEmpty = onEmpty;
  }

  /** Resolves to `undefined` when the attempt is let through, or else to what stopped it. */
  join(attempt: Attempt): Promise<Stopped | undefined> {
    const { cancellation } = attempt;
    if (cancellation.reason) return Promise.resolve(cancellation.reason);
    if (attempt.hedge || this.size >= this.#capacity) return Promise.resolve(queueFull);
    const { clock } = attempt.call;
    const joinedAt = clock.now();
    debug?.queues(attempt.call, this.#reason);
    return new Promise((resolve) => {
      const leave = (refusal?: Stopped): void => {
        cancellation.unlisten(leave);
        this.#unlink(waiter);
        attempt.progress.queued(this.#reason, clock.now() - joinedAt);
        resolve(refusal?.fault.kind === 'timeout' ? whileWaiting(refusal, this.#reason) : refusal);
      };
      const waiter: Waiter = { attempt, leave, previous: this.#last, next: undefined };
      if (this.#last) this.#last.next = waiter;
      else this.#first = waiter;
      this.#last = waiter;
      this.size++;
      cancellation.listen(leave);
    });
  }

  /** Lets the first attempt through. Returns whether there was one. */
  release(): boolean {
    const first = this.#first;
    first?.leave();
    return first !== undefined;
  }

  /** Turns away every attempt for which `judge` gives a refusal. */
  dismiss(judge: (attempt: Attempt) => Stopped | undefined): void {
    for (let waiter = this.#first; waiter; waiter = waiter.next) {
      const refusal = judge(waiter.attempt);
      if (refusal) waiter.leave(refusal);
    }
  }

  #unlink({ previous, next }: Waiter): void {
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    if (--this.size === 0) this.#onEmpty?.();
  }
}
