import { callbackFailed, type Stopped } from '../call/outcome.js';
import { Countdown, type Clock } from './clock.js';

type Listener = (reason: Stopped) => void;

/** What an AbortController does, at a fraction of its cost, with an outcome as the reason. */
export class Cancellation {
  reason: Stopped | undefined;
  readonly #listeners: Listener[] = [];

  cancel(reason: Stopped): void {
    if (this.reason) return;
    this.reason = reason;
    for (const listener of this.#listeners.splice(0)) listener(reason);
  }

  /** Calls `listener` on cancellation, or now if that has happened. */
  listen(listener: Listener): void {
    if (this.reason) listener(this.reason);
    else this.#listeners.push(listener);
  }

  unlisten(listener: Listener): void {
    const listeners = this.#listeners;
    const index = listeners.lastIndexOf(listener);
    if (index === -1) return;
    if (index === listeners.length - 1) listeners.pop();
    else listeners.splice(index, 1);
  }
}

/** Resolves after `delay`, or at once on cancellation, with its reason. */
export function sleep(clock: Clock, delay: number, cancellation: Cancellation): Promise<Stopped | undefined> {
  return new Promise((resolve) => {
    const finish = (reason?: Stopped): void => {
      countdown.stop();
      cancellation.unlisten(finish);
      resolve(reason);
    };
    const countdown = new Countdown(clock, delay, finish);
    cancellation.listen(finish);
  });
}

export type Answered<Value> = { readonly kind: 'answered'; readonly value: Value } | Stopped;

/** Runs a user's callback. One that throws, or is still pending at cancellation, stops the call. */
export function ask<Value>(
  name: string,
  cancellation: Cancellation,
  callback: () => Value | PromiseLike<Value>,
): Promise<Answered<Value>> {
  if (cancellation.reason) return Promise.resolve(cancellation.reason);
  return new Promise((resolve) => {
    const finish = (answer: Answered<Value>): void => {
      cancellation.unlisten(finish);
      resolve(answer);
    };
    cancellation.listen(finish);
    new Promise<Value>((answer) => answer(callback())).then(
      (value) => finish({ kind: 'answered', value }),
      (error: unknown) => finish(callbackFailed(name, error)),
    );
  });
}
