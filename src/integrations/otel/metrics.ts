import type { Counter, Gauge, Histogram, MeterProvider } from '@opentelemetry/api';
import type { ClientEvent } from '../../policy/events.js';

export const libraryName = 'got-through';

export interface Instruments {
  readonly attemptDuration: Histogram;
  readonly callDuration: Histogram;
  readonly retries: Counter;
  readonly refusals: Counter;
  readonly breakerState: Gauge;
  readonly waitDuration: Histogram;
  readonly learnedLimit: Gauge;
  readonly avoided: Gauge;
  readonly outboxItems: Gauge;
  readonly outboxOldestAge: Gauge;
  readonly outboxResults: Counter;
}

const breakerStates = { closed: 0, 'half-open': 1, open: 2 } as const;
/** The buckets that the HTTP conventions advise, and two more for calls that wait. */
const explicitBucketBoundaries = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10, 30, 60];
const made = new WeakMap<MeterProvider, Instruments>();

export function instrumentsOf(provider: MeterProvider): Instruments {
  let instruments = made.get(provider);
  if (instruments) return instruments;
  const meter = provider.getMeter(libraryName);
  const duration = (name: string, description: string): Histogram =>
    meter.createHistogram(name, { description, unit: 's', advice: { explicitBucketBoundaries } });
  const counter = (name: string, description: string, unit: string): Counter =>
    meter.createCounter(name, { description, unit });
  const gauge = (name: string, description: string, unit?: string): Gauge =>
    meter.createGauge(name, { description, unit });
  instruments = {
    attemptDuration: duration('http.client.request.duration', 'Duration of HTTP client requests.'),
    callDuration: duration('got_through.call.duration', 'Duration of calls, with all their attempts and waits.'),
    retries: counter('got_through.retries', 'Retries decided on.', '{retry}'),
    refusals: counter(
      'got_through.refusals',
      'Calls that the breaker, the budget, a pause or a limit stopped.',
      '{call}',
    ),
    breakerState: gauge('got_through.breaker.state', '0 closed, 1 half-open, 2 open.'),
    avoided: gauge('got_through.place.avoided', '1 while an address or region is avoided.'),
    waitDuration: duration('got_through.wait.duration', 'Time that attempts waited in a queue.'),
    learnedLimit: gauge('got_through.learned.limit', 'Attempts a second, or in flight; 0 when lifted.'),
    outboxItems: gauge('got_through.outbox.items', 'Items that are pending, sending or unknown.', '{item}'),
    outboxOldestAge: gauge('got_through.outbox.oldest_age', 'Age of the oldest item that is pending or sending.', 's'),
    outboxResults: counter(
      'got_through.outbox.results',
      'Items that became delivered, dead or unknown, or are tried again.',
      '{item}',
    ),
  };
  made.set(provider, instruments);
  return instruments;
}

export function recordScopeEvent({ breakerState, learnedLimit, avoided }: Instruments, event: ClientEvent): void {
  if (event.type === 'place')
    avoided.record(Number(event.avoided), { 'got_through.origin': event.origin, 'got_through.place': event.name });
  // There is no bound to the number of credentials, so they are no metric's label.
  if ((event.type !== 'circuit' && event.type !== 'limit') || event.credential) return;
  const route = event.route !== undefined && { 'got_through.route': event.route, 'http.request.method': event.method };
  const group = { 'got_through.scope': event.scope, ...route };
  if (event.type === 'circuit') breakerState.record(breakerStates[event.state], group);
  else learnedLimit.record(event.limit ?? 0, { ...group, 'got_through.limit': event.kind });
}
