import {
  context,
  metrics,
  propagation,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type MeterProvider,
  type Span,
  type TextMapSetter,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import type { CallTelemetry, Telemetry } from '../../client/observe/telemetry.js';
import type { OutboxTelemetry } from '../../outbox/vocabulary.js';
import type { RequestSummary } from '../../policy/vocabulary.js';
import { TracingSuppression } from './tracing-suppression.js';
import { instrumentsOf, libraryName, recordScopeEvent, type Instruments } from './metrics.js';
import { outboxTelemetry } from './outbox.js';

const knownMethods = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'TRACE', 'QUERY']);
const refusals = new Set(['circuit-open', 'throttled', 'budget']);
const lowerCaseSetter: TextMapSetter<Record<string, unknown>> = {
  set: (headers, name, value) => void (headers[name.toLowerCase()] = value),
};

/**
 * Options that give a client OpenTelemetry spans and metrics, and send trace context with each attempt.
 * They leave `onEvent` and `beforeAttempt` to you. By default the global providers are used.
 *
 * @example
 * const api = createClient({ baseUrl, ...openTelemetry() });
 */
export function openTelemetry(providers: { tracerProvider?: TracerProvider; meterProvider?: MeterProvider } = {}): {
  telemetry: Telemetry;
} {
  // Looked up on each use, so that a client may be made before the SDK starts.
  const instruments = (): Instruments => instrumentsOf(providers.meterProvider ?? metrics.getMeterProvider());
  const tracer = (): Tracer => (providers.tracerProvider ?? trace.getTracerProvider()).getTracer(libraryName);
  const telemetry: Telemetry & { outbox: OutboxTelemetry } = {
    name: 'opentelemetry',
    startCall: (request, template) => startCall(tracer(), instruments(), request, template),
    onEvent: (event) => recordScopeEvent(instruments(), event),
    outbox: outboxTelemetry(tracer, instruments),
  };
  return { telemetry };
}

function startCall(
  tracer: Tracer,
  instruments: Instruments,
  request: RequestSummary,
  template: string | undefined,
): CallTelemetry {
  const url = new URL(request.url);
  const known = knownMethods.has(request.method);
  const name = [known ? request.method : 'HTTP', template].filter(Boolean).join(' ');
  // Few distinct values, as metrics need.
  const common: Attributes = {
    'http.request.method': known ? request.method : '_OTHER',
    'server.address': url.hostname.replace(/^\[|\]$/g, ''),
    'server.port': Number(url.port || (url.protocol === 'https:' ? 443 : 80)),
    ...(template !== undefined && { 'url.template': template }),
  };
  const attributes = {
    ...common,
    'url.full': request.url,
    ...(!known && { 'http.request.method_original': request.method }),
  };
  const callSpan = tracer.startSpan(name, { kind: SpanKind.INTERNAL, attributes });
  const callContext = trace.setSpan(context.active(), callSpan);

  return {
    startAttempt(number, headers) {
      const startedAt = performance.now();
      const resent = number > 1 && { 'http.request.resend_count': number - 1 };
      const span = tracer.startSpan(
        name,
        { kind: SpanKind.CLIENT, attributes: { ...attributes, ...resent } },
        callContext,
      );
      const inject = <Headers extends Record<string, unknown>>(carrier: Headers): Headers => {
        propagation.inject(trace.setSpan(callContext, span), carrier, lowerCaseSetter);
        return carrier;
      };
      inject(headers);
      let instrumented = false;
      return {
        // A redirect to another origin drops the trace's headers, and the instrumentation would have put them back.
        startHop: (given) =>
          new TracingSuppression(instrumented ? inject({ ...given }) : given, () => (instrumented = true)),
        end({ verdict, status, code }) {
          if (verdict) span.setAttribute('got_through.verdict', verdict);
          const result = end(span, status, code ?? (verdict === 'success' ? undefined : String(status)));
          // An instrumentation cannot be kept from recording this same metric, so ours is left out.
          if (instrumented) return;
          instruments.attemptDuration.record((performance.now() - startedAt) / 1000, { ...common, ...result });
        },
      };
    },
    onEvent(event) {
      if (event.type === 'attempt') {
        callSpan.setAttribute('got_through.route', event.route ?? '');
        for (const [reason, wait] of Object.entries(event.waited ?? {})) {
          callSpan.addEvent('got_through.wait', {
            'got_through.wait.reason': reason,
            'got_through.wait.duration': wait / 1000,
          });
          instruments.waitDuration.record(wait / 1000, { ...common, 'got_through.wait.reason': reason });
        }
      }
      if (event.type === 'retry') instruments.retries.add(1, { ...common, 'got_through.verdict': event.verdict });
      if (event.type !== 'success' && event.type !== 'failure') return recordScopeEvent(instruments, event);

      let result: Attributes;
      if (event.type === 'success') result = end(callSpan, event.status, undefined);
      else {
        const { code, effect, stopReason, response, message } = event.error;
        callSpan.setAttributes({ 'got_through.effect': effect, 'got_through.stop_reason': stopReason });
        if (refusals.has(stopReason)) instruments.refusals.add(1, { ...common, 'got_through.stop_reason': stopReason });
        result = end(callSpan, response?.status, code === 'HTTP_ERROR' ? String(response?.status) : code, message);
      }
      instruments.callDuration.record(event.duration / 1000, { ...common, ...result });
    },
  };
}

/** Ends a span, and returns the attributes that say how. By convention a deliberate abort is no error. */
function end(span: Span, status: number | undefined, errorType: string | undefined, message?: string): Attributes {
  const failed = errorType !== undefined && errorType !== 'ABORTED';
  const result = {
    ...(status !== undefined && { 'http.response.status_code': status }),
    ...(failed && { 'error.type': errorType }),
  };
  span.setAttributes(result);
  if (failed) span.setStatus({ code: SpanStatusCode.ERROR, message });
  span.end();
  return result;
}
