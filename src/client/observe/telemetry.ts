import type { ClientEvent } from '../../policy/events.js';
import type { AttemptRecord, RequestSummary } from '../../policy/vocabulary.js';

/** Follows calls more closely than events can. `got-through/otel` makes one. */
export interface Telemetry {
  readonly name: string;
  /** @internal Called in the caller's own async context. */
  startCall(request: RequestSummary, template: string | undefined): CallTelemetry;
  /** @internal Hears the events that belong to no call. */
  onEvent(event: ClientEvent): void;
}

export interface CallTelemetry {
  /** May add to the attempt's headers. Returns the function that ends it. */
  startAttempt(
    number: number,
    headers: Record<string, string | string[]>,
  ): (result: Omit<AttemptRecord, 'duration' | 'wait'>) => void;
  /** Hears every event of the call; the last is `success` or `failure`. */
  onEvent(event: ClientEvent): void;
}
