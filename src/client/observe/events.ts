import { channel } from 'node:diagnostics_channel';
import { isPromise } from 'node:util/types';
import { debug } from '../../policy/debug/log.js';
import type { ClientEvent, Emit } from '../../policy/events.js';

const events = channel('got-through:event');

function ignore(): void {}

/** Runs code whose failure must change nothing, such as a listener. What it throws, or rejects with later, is dropped. */
export function shielded<Result>(observe: () => Result): Result | undefined {
  try {
    const result = observe();
    if (isPromise(result)) result.catch(ignore);
    return result;
  } catch {
    return undefined;
  }
}

/** Returns `undefined` when nobody listens. */
export function createEmit(
  onEvent: ((event: ClientEvent) => unknown) | undefined,
  telemetry: { onEvent(event: ClientEvent): void } | undefined,
): Emit | undefined {
  if (!onEvent && !telemetry && !debug && !events.hasSubscribers) return undefined;
  return (event) => {
    debug?.heard(event);
    if (telemetry) shielded(() => telemetry.onEvent(event));
    if (onEvent) shielded(() => onEvent(event));
    if (events.hasSubscribers) events.publish(event);
  };
}
