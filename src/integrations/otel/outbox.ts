import {
  context,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Attributes,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import type { ItemError, OutboxEvent, OutboxTelemetry } from '../../outbox/vocabulary.js';
import type { Instruments } from './metrics.js';

/** Each span is a root: a worker outlives whatever started it. */
export function outboxTelemetry(tracer: () => Tracer, instruments: () => Instruments): OutboxTelemetry {
  return {
    startTry(item) {
      const options = { kind: SpanKind.CONSUMER, attributes: attributesOf(item) };
      const span = tracer().startSpan(`outbox send ${item.sender}`, options, ROOT_CONTEXT);
      return {
        run: (send) => context.with(trace.setSpan(ROOT_CONTEXT, span), send),
        end: (error) => end(span, error),
      };
    },
    onEvent(event) {
      record(instruments(), event);
      if (event.type !== 'unknown' && event.type !== 'dead') return;
      // Ids have too high a cardinality for a metric's label, so each item that needs a person gets a span.
      const options = { attributes: attributesOf(event) };
      end(tracer().startSpan(`outbox ${event.type} ${event.sender}`, options, ROOT_CONTEXT), event.error);
    },
  };
}

function attributesOf({ id, sender, tries }: Parameters<OutboxTelemetry['startTry']>[0]): Attributes {
  return { 'got_through.outbox.id': id, 'got_through.outbox.sender': sender, 'got_through.outbox.tries': tries };
}

function end(span: Span, error: ItemError | undefined): void {
  if (error)
    span.setAttribute('error.type', error.code).setStatus({ code: SpanStatusCode.ERROR, message: error.message });
  span.end();
}

function record({ outboxItems, outboxOldestAge, outboxResults }: Instruments, event: OutboxEvent): void {
  if (event.type === 'store') return;
  if (event.type !== 'backlog')
    return outboxResults.add(1, { 'got_through.outbox.sender': event.sender, 'got_through.outbox.result': event.type });
  for (const state of ['pending', 'sending', 'unknown'] as const)
    outboxItems.record(event[state], { 'got_through.outbox.state': state });
  outboxOldestAge.record(event.oldestAge / 1000);
}
