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

type Headers = Record<string, string | string[]>;

export interface AttemptTelemetry {
  /** Is told of each request that the attempt is about to hand to the transport. */
  startHop(headers: Readonly<Headers>): HopTelemetry;
  end(result: Omit<AttemptRecord, 'duration' | 'wait'>): void;
}

export interface HopTelemetry {
  /** Those to send. */
  readonly headers: Headers;
  /** Calls `send`, keeping other tracers of HTTP from tracing it again. */
  cover<Result>(send: () => Result): Result;
  /** The request has been made, or never will be. What follows from it may be the user's code. */
  uncover(): void;
}

export interface CallTelemetry {
  /** May add to the attempt's headers. */
  startAttempt(number: number, headers: Headers): AttemptTelemetry;
  /** Hears every event of the call; the last is `success` or `failure`. */
  onEvent(event: ClientEvent): void;
}
