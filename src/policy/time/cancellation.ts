import { callbackFailed, stopped, type Stopped } from '../outcome/outcome.js';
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

  /** Calls `listener` on cancellation, or now if that has happened. `until` is when its wait ends anyway, if known. */
  listen(listener: Listener, until = Infinity): void {
    this.onWait?.(until);
    if (this.reason) listener(this.reason);
    else this.#listeners.push(listener);
  }

  protected onWait?(until: number): void;

  /** Starts a time limit for the callback `name` and returns it, if this cancellation has no limit of its own. */
  limitWait?(name: string): Countdown | undefined;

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
    const countdown = new Countdown(clock.forWaits?.() ?? clock, delay, () => finish());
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
    const limit = cancellation.limitWait?.(name);
    const finish = (answer: Answered<Value>): void => {
      limit?.stop();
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

export function aborted(cause: unknown, summary = 'was aborted'): Stopped {
  return stopped('aborted', { kind: 'abort', code: 'ABORTED', summary, cause });
}

// However many calls share a signal, it gets one listener: Node warns at eleven, and adds each in linear time.
const watchers = new WeakMap<AbortSignal, { cancellations: Set<Cancellation>; listener: () => void }>();

export function watchSignal(signal: AbortSignal, cancellation: Cancellation): void {
  if (signal.aborted) return cancellation.cancel(aborted(signal.reason));
  let watcher = watchers.get(signal);
  if (!watcher) {
    const cancellations = new Set<Cancellation>();
    const listener = (): void => {
      const reason = aborted(signal.reason);
      for (const each of cancellations) each.cancel(reason);
    };
    watcher = { cancellations, listener };
    watchers.set(signal, watcher);
    signal.addEventListener('abort', listener);
  }
  watcher.cancellations.add(cancellation);
}

export function unwatchSignal(signal: AbortSignal, cancellation: Cancellation): void {
  const watcher = watchers.get(signal);
  if (!watcher?.cancellations.delete(cancellation) || watcher.cancellations.size > 0) return;
  watchers.delete(signal);
  signal.removeEventListener('abort', watcher.listener);
}
