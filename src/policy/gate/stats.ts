import { labelOf } from '../call/call.js';
import type { WaitReason } from '../events.js';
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
  /** The same calls, by what they wait for. Absent if there are none. */
  waiting?: Partial<Record<WaitReason, number>>;
  /** The breakers of single routes that are not closed, by names such as `GET /reports/{id}`. Absent if there are none. */
  routes?: Record<string, BreakerState>;
  /** The credentials that are held apart from the rest, by the labels that events give them. Absent if there are none. */
  credentials?: Record<string, { breaker?: BreakerState; pausedFor?: number }>;
  /** The limits that have been learned: attempts a second, and attempts in flight. Absent if there are none. */
  learned?: { rate?: number; concurrency?: number };
  /** The addresses and regions that calls stay away from. Absent if there are none. */
  avoided?: string[];
}

export function readStats(protection: Protection): Record<string, ScopeStats> {
  const { traffic, breaker, pause, rateLimit, concurrency, adaptive } = protection;
  const scopes = new Set(
    [traffic, breaker, pause, rateLimit, concurrency, adaptive].flatMap((section) => [...(section?.names() ?? [])]),
  );
  return Object.fromEntries([...scopes].map((scope) => [scope, statsOf(protection, scope)]));
}

function statsOf(protection: Protection, scope: string): ScopeStats {
  const { settings, traffic, breaker, budget, pause, adaptive, patientCalls, rateLimit, sharedRateLimit, concurrency } =
    protection;
  const [circuits, pauses, learned] = [breaker?.peek(scope), pause?.peek(scope), adaptive?.peek(scope)];
  const stats: ScopeStats = {
    breaker: breaker && (circuits?.whole.state ?? 'closed'),
    tokens: settings.budget ? (budget?.peek(scope)?.tokens ?? settings.budget.capacity) : undefined,
    pausedFor: Math.ceil(pauses ? Math.max(pauses.whole.remaining(), pauses.guessed.remaining()) : 0),
    inFlight: traffic.peek(scope)?.inFlight ?? 0,
    queued: 0,
  };
  const limits = [patientCalls, rateLimit, sharedRateLimit, concurrency].flatMap(
    (section) => section?.peek(scope) ?? [],
  );
  for (const { queue } of [limits, circuits?.all ?? [], pauses?.all ?? [], learned?.all ?? []].flat()) {
    if (queue.size > 0) (stats.waiting ??= {})[queue.reason] = (stats.waiting[queue.reason] ?? 0) + queue.size;
    stats.queued += queue.size;
  }
  const ofCredential = (credential: string): NonNullable<ScopeStats['credentials']>[string] =>
    ((stats.credentials ??= {})[labelOf(credential)] ??= {});
  for (const [name, { state }] of circuits?.byRoute.restricting() ?? []) (stats.routes ??= {})[name] = state;
  for (const [name, { state }] of circuits?.byCredential.restricting() ?? []) ofCredential(name).breaker = state;
  for (const [name, held] of pauses?.byCredential.restricting() ?? [])
    ofCredential(name).pausedFor = Math.ceil(held.remaining());
  if (learned?.rate) (stats.learned ??= {}).rate = learned.rate;
  if (learned?.concurrency) (stats.learned ??= {}).concurrency = learned.concurrency;
  return stats;
}
