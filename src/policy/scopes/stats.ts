import type { BreakerState } from '../vocabulary.js';
import type { Protection } from './protection.js';

/** One scope at this moment. A field is `undefined` if its section is off. */
export interface ScopeStats {
  breaker: BreakerState | undefined;
  /** What is left of the retry budget. */
  tokens: number | undefined;
  /** Milliseconds until the pause ends; 0 if there is none. */
  pausedFor: number;
  inFlight: number;
  /** Calls waiting for a pause, a limit or a probe. */
  queued: number;
}

export function readStats(protection: Protection): Record<string, ScopeStats> {
  const { settings, traffic, breaker, budget, pause, rateLimit, sharedRateLimit, concurrency } = protection;
  const queues = [breaker, pause, rateLimit, sharedRateLimit, concurrency];
  const scopes = new Set([traffic, ...queues].flatMap((section) => [...(section?.names() ?? [])]));
  const statsOf = (scope: string): ScopeStats => ({
    breaker: breaker && (breaker.peek(scope)?.state ?? 'closed'),
    tokens: settings.budget ? (budget?.peek(scope)?.tokens ?? settings.budget.capacity) : undefined,
    pausedFor: Math.ceil(pause?.peek(scope)?.remaining() ?? 0),
    inFlight: traffic.peek(scope)?.inFlight ?? 0,
    queued: queues.reduce((sum, section) => sum + (section?.peek(scope)?.queue.size ?? 0), 0),
  });
  return Object.fromEntries([...scopes].map((scope) => [scope, statsOf(scope)]));
}
