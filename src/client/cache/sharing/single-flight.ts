import type { Outcome, Stopped } from '../../../policy/outcome/outcome.js';
import { debug } from '../../../policy/debug/log.js';
import { aborted, sleep } from '../../../policy/time/cancellation.js';
import { Countdown } from '../../../policy/time/clock.js';
import type { HttpCall } from '../../call/http-call.js';
import type { Entry } from '../entry.js';
import { SharedCall } from './shared-call.js';

/** What a request came to. */
export interface Fetched {
  readonly outcome: Outcome;
  /** Set if all who wait can be served. */
  readonly entry?: Entry | undefined;
}

/** How a call's wait ended: with its own request, with another's, or with its own deadline or abort. */
export type FlightResult<Result> =
  | { readonly kind: 'led'; readonly result: Result }
  | { readonly kind: 'followed'; readonly result: Result; readonly request: SharedCall }
  | Stopped;

type Fetch<Result> = (request: SharedCall) => Promise<Result>;

interface Follower<Result> {
  readonly call: HttpCall;
  /** Ends its wait, or with no ending tells it to lead. A bug reaches it as a rejection. */
  readonly wake: (ending?: FlightResult<Result> | Promise<never>) => void;
}

const unwanted = aborted(undefined, 'was no longer waited for');

/**
 * Single flight: the calls that want one reply share one request. One call leads and the rest follow. If the request
 * fails or its leader leaves, only one follower is woken to lead the next, so the cost is linear in their number.
 */
export class SingleFlight<Result extends Fetched> {
  readonly #followers = new Set<Follower<Result>>();
  /** Of the followers, the one with the latest deadline, if it is still here. */
  #successor: Follower<Result> | undefined;
  readonly #requests = new Set<SharedCall>();
  /** The request that the followers count on. `'coming'` while its leader wakes. */
  #current: SharedCall | 'coming' | undefined;
  #served: FlightResult<Result> | undefined;
  #notBefore = -Infinity;
  #members = 0;
  readonly #onEnd: () => void;

  /** After `onEnd`, which may come more than once, nobody should join. */
  constructor(onEnd: () => void) {
    this.#onEnd = onEnd;
  }

  async join(call: HttpCall, fetch: Fetch<Result>): Promise<FlightResult<Result>> {
    this.#members++;
    try {
      // Leading begins here and not where the follower is woken, so that it is in the call's own async context.
      return (this.#current && (await this.#follow(call))) ?? this.#served ?? (await this.#lead(call, fetch));
    } finally {
      // A call that only followed must keep the server's wait too, if it is tried again.
      for (const { history } of this.#requests) call.history.noteAskedWait(history.notBefore);
      call.history.noteAskedWait(this.#notBefore);
      if (--this.#members === 0) this.#end(call.cancellation.reason ?? unwanted);
    }
  }

  #follow(call: HttpCall): Promise<FlightResult<Result> | undefined> {
    debug?.note(call, "is queued: another call's request for the same reply");
    return new Promise((resolve) => {
      const wake: Follower<Result>['wake'] = (ending) => {
        countdown.stop();
        call.cancellation.unlisten(wake);
        this.#followers.delete(follower);
        if (this.#successor === follower) this.#successor = undefined;
        if (!ending) this.#current = 'coming';
        resolve(ending);
      };
      const follower = { call, wake };
      // A request that takes half of this call's time may be hung. It goes on, and the first reply serves all.
      const patience = (): number =>
        call.policy.timeout.total / 2 - (this.#current instanceof SharedCall ? this.#current.unansweredFor() : 0);
      const countdown = new Countdown(call.clock, Math.max(0, patience()), () => {
        const left = patience();
        if (left > 0) countdown.restart(left);
        else wake();
      });
      this.#followers.add(follower);
      if (!this.#successor || call.deadline.endsAt > this.#successor.call.deadline.endsAt) this.#successor = follower;
      call.cancellation.listen(wake);
    });
  }

  #lead(call: HttpCall, fetch: Fetch<Result>): Promise<FlightResult<Result>> {
    const request = (this.#current = new SharedCall(call));
    this.#requests.add(request);
    return new Promise((resolve, reject) => {
      const leave = (reason: Stopped): void => {
        if (this.#members === 1 || request.history.underWay === 0) return request.cancellation.cancel(reason);
        request.abandon(reason);
        resolve(reason);
      };
      call.cancellation.listen(leave);
      const wait = this.#notBefore - call.clock.now();
      if (wait > 0) debug?.waits(call, wait, 'Retry-After');
      const fetching =
        wait > 0 ? sleep(call.clock, wait, request.cancellation).then(() => fetch(request)) : fetch(request);
      fetching.then(
        (result) => {
          call.cancellation.unlisten(leave);
          if (!request.abandoned) call.history.adopt(request.history);
          const overtaken = request.cancellation.reason === unwanted;
          resolve((overtaken && this.#served) || { kind: 'led', result });
          this.#finish(request, result);
        },
        (bug: Error) => {
          reject(bug);
          this.#onEnd();
          for (const { wake } of this.#followers) wake(Promise.reject(bug));
        },
      );
    });
  }

  #finish(request: SharedCall, result: Result): void {
    this.#requests.delete(request);
    this.#notBefore = Math.max(this.#notBefore, request.history.notBefore);
    const ending = { kind: 'followed', result, request } as const;
    if (result.entry) {
      this.#served ??= ending;
      this.#end(unwanted);
    } else {
      if (request !== this.#current) return;
      const successor = this.#successor ?? this.#followers.values().next().value;
      if (successor && this.#deservesAnother(successor.call, request, result.outcome)) return successor.wake();
      this.#onEnd();
    }
    for (const { wake } of this.#followers) wake(ending);
  }

  /** Whether the request ended only because its leader left or ran out of time, so that `successor` could do better. */
  #deservesAnother(successor: HttpCall, { leader }: SharedCall, outcome: Outcome): boolean {
    if (outcome.kind === 'succeeded' || successor.deadline.endsAt <= this.#notBefore) return false;
    if (outcome.kind !== 'stopped' || outcome.stopReason === 'not-retryable') return false;
    if (leader.cancellation.reason) return true;
    // With no wait from the server, the next request would go at once. That is worth it only with much more time.
    const extraTime = successor.deadline.endsAt - leader.deadline.endsAt;
    return (
      outcome.stopReason === 'deadline' &&
      (leader.deadline.endsAt <= this.#notBefore || extraTime >= successor.policy.timeout.total / 2)
    );
  }

  #end(reason: Stopped): void {
    this.#onEnd();
    for (const request of this.#requests) request.cancellation.cancel(reason);
  }
}
