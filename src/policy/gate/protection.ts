import { ScopeBreaker } from '../breaker/scope-breaker.js';
import type { Fleet } from '../fleet/fleet.js';
import { reportOutages } from '../fleet/follow.js';
import { SharedRateLimit } from '../fleet/shared-rate-limit.js';
import { Concurrency } from '../limits/concurrency.js';
import { LearnedLimits } from '../limits/learned/scope-limits.js';
import { RateLimit } from '../limits/rate-limit.js';
import { ScopePauses } from '../limits/scope-pauses.js';
import { SlowStart } from '../limits/slow-start.js';
import type { ProtectionSettings } from '../options/defaults.js';
import { Budget } from '../retry/budget.js';
import { RouteTable } from '../routes/route-table.js';
import type { Clock } from '../time/clock.js';
import { Groups } from '../traffic/groups.js';
import { Traffic } from '../traffic/traffic.js';
import { inFlight } from '../tuning.js';

/** A client's state for each scope. A section that is off has none. */
export interface Protection {
  readonly settings: ProtectionSettings;
  readonly fleet: Fleet | undefined;
  readonly routes: RouteTable;
  readonly traffic: Groups<Traffic>;
  readonly patientCalls: Groups<SlowStart>;
  readonly breaker: Groups<ScopeBreaker> | undefined;
  readonly adaptive: Groups<LearnedLimits> | undefined;
  readonly budget: Groups<Budget> | undefined;
  readonly pause: Groups<ScopePauses> | undefined;
  readonly rateLimit: Groups<RateLimit> | undefined;
  readonly sharedRateLimit: Groups<SharedRateLimit> | undefined;
  readonly concurrency: Groups<Concurrency> | undefined;
}

/** Shares the parent's state for every section whose settings are the parent's own. */
export function createProtection(
  settings: ProtectionSettings,
  clock: Clock,
  fleet?: Fleet,
  inherited?: Protection,
): Protection {
  // State that follows one fleet cannot follow another.
  const parent = inherited?.fleet === fleet ? inherited : undefined;
  const rate = settings.rateLimit;
  const section = <Name extends keyof ProtectionSettings>(
    name: Name,
    create: (own: Exclude<ProtectionSettings[Name], false>) => Protection[Name],
  ): Protection[Name] | undefined => {
    const own = settings[name];
    if (parent?.settings[name] === own) return parent[name];
    return own === false ? undefined : create(own as Exclude<ProtectionSettings[Name], false>);
  };
  return {
    settings,
    fleet,
    routes: parent?.routes ?? new RouteTable(),
    traffic: parent?.traffic ?? new Groups(() => new Traffic()),
    patientCalls:
      parent?.patientCalls ?? new Groups(() => new SlowStart('learnedConcurrency', clock, inFlight.firstPatientCalls)),
    adaptive: section('adaptive', () => new Groups(() => new LearnedLimits(clock))),
    breaker: section(
      'breaker',
      (own) => new Groups(() => new ScopeBreaker(own, clock, fleet && reportOutages(fleet.link, own))),
    ),
    budget: section('budget', (own) => new Groups(() => new Budget(own))),
    pause: section('pause', (own) => new Groups(() => new ScopePauses(own, clock))),
    rateLimit: section('rateLimit', (own) => new Groups(() => new RateLimit(own, clock))),
    sharedRateLimit:
      parent?.settings.rateLimit === rate
        ? parent.sharedRateLimit
        : fleet && rate
          ? new Groups(({ scope }) => new SharedRateLimit(scope, rate, fleet.link, clock))
          : undefined,
    concurrency: section(
      'concurrency',
      ({ limit, queue }) => new Groups(() => new Concurrency('concurrency', clock, limit, queue)),
    ),
  };
}
