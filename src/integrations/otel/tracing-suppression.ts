import { context, createContextKey, trace, type Context } from '@opentelemetry/api';
import type { HopTelemetry } from '../../client/observe/telemetry.js';

/** The key of `suppressTracing` in `@opentelemetry/core`. Keys of one name are the same key. */
const suppressTracing = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/**
 * Suppresses tracing while a transport makes its request, so that an instrumentation of http or undici adds no second
 * span or header. A socket keeps the context that it was made in, and runs the user's listeners there long after. So
 * this context turns back into the caller's once it is uncovered.
 */
export class TracingSuppression implements HopTelemetry {
  readonly headers: HopTelemetry['headers'];
  readonly #outside = context.active();
  /** Unset once it is uncovered. */
  #onInstrumented: (() => void) | undefined;

  /** `onInstrumented` is called if anything tries to give the request a span. */
  constructor(headers: HopTelemetry['headers'], onInstrumented: () => void) {
    this.headers = headers;
    this.#onInstrumented = onInstrumented;
  }

  cover<Result>(send: () => Result): Result {
    // Some propagators ignore suppression, but none sends a span that is not there.
    return context.with(this.#watch(trace.deleteSpan(this.#outside).setValue(suppressTracing, true)), send);
  }

  uncover(): void {
    this.#onInstrumented = undefined;
  }

  #watch(inside: Context): Context {
    const derive = (change: (from: Context) => Context): Context => {
      if (!this.#onInstrumented) return change(this.#outside);
      const changed = change(inside);
      if (trace.getSpan(changed)) this.#onInstrumented();
      return this.#watch(changed);
    };
    return {
      getValue: (key) => (this.#onInstrumented ? inside : this.#outside).getValue(key),
      setValue: (key, value) => derive((from) => from.setValue(key, value)),
      deleteValue: (key) => derive((from) => from.deleteValue(key)),
    };
  }
}
