import { stopped, type Stopped } from '../call/outcome.js';
import type { Cancellation } from './cancellation.js';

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
