import { asked, Countdown } from '../../../policy/time/clock.js';
import { formatDuration } from '../../../policy/time/duration.js';
import type { HttpCall } from '../../call/http-call.js';
import type { CacheStore } from '../../options/types.js';

const longestPatience = 1000;
/** How long a call waits for a store that has left an operation hanging: enough to find that it is back. */
const shortestWait = 20;

/** The store failed, or was too slow. */
export const noAnswer = Symbol('no answer');

type Use = 'read' | 'write';

/** An operation that is under way. `answer` never rejects, and never hangs. */
interface Pending {
  readonly answer: Promise<unknown>;
  /** Resolves `answer` without waiting for the store. */
  readonly settle: (value: unknown) => void;
}

/** How long a call waits for an operation. */
function patienceOf({ policy }: HttpCall): number {
  return Math.min(longestPatience, policy.timeout.total / 5);
}

/** A store that cannot fail a call or use up its time: at worst it has nothing, and a `store` event says why. */
export class GuardedStore {
  readonly #store: CacheStore;
  /** Reads and writes are tracked apart, or a store that only refuses writes would go down and up with each call. */
  readonly #failing = new Set<Use>();
  /** How long an operation has hung. A call that is willing to wait longer still gives the store its full time. */
  readonly #hungFor: Record<Use, number> = { read: 0, write: 0 };
  readonly #reads = new Map<string, Pending>();
  /** What is on its way to the store, which reads must see already. */
  readonly #writes = new Map<string, { readonly value: unknown }>();

  constructor(store: CacheStore) {
    this.#store = store;
  }

  /** Concurrent reads of a key are one read. */
  get(call: HttpCall, key: string): Promise<unknown> {
    const writing = this.#writes.get(key);
    if (writing) return Promise.resolve(writing.value);
    const shared = this.#reads.get(key);
    if (shared) return this.#wait(call, 'read', shared.answer);
    const read = this.#start(call, 'read', () => this.#store.get(key));
    if (!('answer' in read)) return Promise.resolve(read.value);
    this.#reads.set(key, read);
    void read.answer.then(() => this.#reads.get(key) === read && this.#reads.delete(key));
    return this.#wait(call, 'read', read.answer);
  }

  /** With no value, removes what is there. `onEnd` learns how that went, even if the call has stopped waiting. */
  async put(
    call: HttpCall,
    key: string,
    value: unknown,
    keepFor?: number,
    onEnd?: (done: boolean) => void,
  ): Promise<void> {
    this.#reads.get(key)?.settle(value);
    this.#reads.delete(key);
    const write = this.#start(call, 'write', () =>
      value === undefined ? this.#store.delete(key) : this.#store.set(key, value, keepFor),
    );
    if (!('answer' in write)) return onEnd?.(write.value !== noAnswer);
    const writing = { value };
    this.#writes.set(key, writing);
    void write.answer.then((answer) => {
      if (this.#writes.get(key) === writing) this.#writes.delete(key);
      onEnd?.(answer !== noAnswer);
    });
    await this.#wait(call, 'write', write.answer);
  }

  /** The operation belongs to no call, so the store is judged even if the call has stopped waiting. */
  #start(call: HttpCall, use: Use, operation: () => unknown): Pending | { readonly value: unknown } {
    let result: unknown;
    try {
      result = operation();
    } catch {
      this.#report(call, use, 'failed');
      return { value: noAnswer };
    }
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') {
      this.#report(call, use, undefined);
      return { value: result };
    }
    const { clock } = call;
    const startedAt = clock.now();
    let patience = patienceOf(call);
    let late = false;
    let settle!: Pending['settle'];
    const answer = new Promise((resolve) => (settle = resolve));
    const countdown: Countdown = new Countdown(
      clock,
      patience,
      () => {
        const isLongest = patience === longestPatience;
        this.#hungFor[use] = Math.max(this.#hungFor[use], patience);
        // A call that has set itself a shorter timeout than its client's does not show that the store is down.
        if (!late && (isLongest || !call.hasShortTimeout)) {
          late = true;
          this.#report(call, use, `did not answer within ${formatDuration(patience)}`);
        }
        if (isLongest) return settle(noAnswer);
        // A more patient call may share this operation.
        countdown.restart(longestPatience - patience);
        patience = longestPatience;
      },
      asked,
    );
    const finish = (value: unknown): void => {
      countdown.stop();
      if (clock.now() - startedAt < longestPatience) this.#hungFor[use] = 0;
      if (!late) this.#report(call, use, value === noAnswer ? 'failed' : undefined);
      settle(value);
    };
    Promise.resolve(result).then(finish, () => finish(noAnswer));
    return { answer, settle };
  }

  #wait(call: HttpCall, use: Use, answer: Promise<unknown>): Promise<unknown> {
    const hangs = Math.max(this.#hungFor[use], this.#hungFor.read) >= patienceOf(call);
    // A request that has outlived its leader has no time of its own, and ends by cancellation.
    const limit = Math.min(patienceOf(call), call.remaining() / 2 || Infinity, hangs ? shortestWait : Infinity);
    return new Promise((resolve) => {
      const finish = (value: unknown): void => {
        countdown.stop();
        call.cancellation.unlisten(giveUp);
        resolve(value);
      };
      const giveUp = (): void => finish(noAnswer);
      const countdown = new Countdown(call.clock, limit, giveUp, asked);
      call.cancellation.listen(giveUp);
      void answer.then(finish);
    });
  }

  #report({ emit }: HttpCall, use: Use, problem: string | undefined): void {
    const wasUp = this.#failing.size === 0;
    if (problem === undefined) this.#failing.delete(use);
    else this.#failing.add(use);
    if (wasUp === (this.#failing.size === 0)) return;
    emit?.(
      wasUp ? { type: 'store', state: 'down', reason: `The cache store ${problem}` } : { type: 'store', state: 'up' },
    );
  }
}
