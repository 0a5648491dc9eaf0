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
  /** The breakers of single routes that are not closed, by names such as `GET /reports/{id}`. Absent if there are none. */
  routes?: Record<string, BreakerState>;
  /** The limits that have been learned: attempts a second, and attempts in flight. Absent if there are none. */
  learned?: { rate?: number; concurrency?: number };
  /** The addresses and regions that calls stay away from. Absent if there are none. */
  avoided?: string[];
}

export function readStats(protection: Protection): Record<string, ScopeStats> {
  const { settings, traffic, breaker, budget, pause, rateLimit, sharedRateLimit, concurrency, adaptive } = protection;
  const queues = [pause, rateLimit, sharedRateLimit, concurrency];
  const scopes = new Set([traffic, breaker, adaptive, ...queues].flatMap((section) => [...(section?.names() ?? [])]));
  const statsOf = (scope: string): ScopeStats => {
    const [circuits, limits] = [breaker?.peek(scope), adaptive?.peek(scope)];
    const routes = circuits?.openRoutes() ?? [];
    const [rate, slots] = [limits?.rate.limit, limits?.concurrency.limit];
    const elsewhere = (circuits?.queued ?? 0) + (limits?.queued ?? 0);
    return {
      breaker: breaker && (circuits?.whole.state ?? 'closed'),
      tokens: settings.budget ? (budget?.peek(scope)?.tokens ?? settings.budget.capacity) : undefined,
      pausedFor: Math.ceil(pause?.peek(scope)?.remaining() ?? 0),
      inFlight: traffic.peek(scope)?.inFlight ?? 0,
      queued: queues.reduce((sum, section) => sum + (section?.peek(scope)?.queue.size ?? 0), elsewhere),
      ...(routes.length > 0 && { routes: Object.fromEntries(routes) }),
      ...((rate ?? slots) && { learned: { ...(rate && { rate }), ...(slots && { concurrency: slots }) } }),
    };
  };
  return Object.fromEntries([...scopes].map((scope) => [scope, statsOf(scope)]));
}
