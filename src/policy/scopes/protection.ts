import { ScopeBreaker } from '../breaker/scope-breaker.js';
import type { Fleet } from '../fleet/bulletins.js';
import { SharedPermits } from '../fleet/shared-rate-limit.js';
import { Slots } from '../limits/concurrency.js';
import { LearnedLimits } from '../limits/learned/stage.js';
import { Pause } from '../limits/pause.js';
import { Permits } from '../limits/rate-limit.js';
import type { ProtectionSettings } from '../options/defaults.js';
import { Budget } from '../retry/budget.js';
import { RouteTable } from '../routes/route-table.js';
import type { Clock } from '../time/clock.js';
import { Scopes } from './scopes.js';
import { Traffic } from './traffic.js';

/** A client's state for each scope. A section that is off has none. */
export interface Protection {
  readonly settings: ProtectionSettings;
  readonly fleet: Fleet | undefined;
  readonly traffic: Scopes<Traffic>;
  readonly routes: RouteTable;
  readonly breaker: Scopes<ScopeBreaker> | undefined;
  readonly adaptive: Scopes<LearnedLimits> | undefined;
  readonly budget: Scopes<Budget> | undefined;
  readonly pause: Scopes<Pause> | undefined;
  readonly rateLimit: Scopes<Permits> | undefined;
  readonly sharedRateLimit: Scopes<SharedPermits> | undefined;
  readonly concurrency: Scopes<Slots> | undefined;
}

/** Shares the parent's state for every section whose settings are the parent's own. */
export function createProtection(
  settings: ProtectionSettings,
  clock: Clock,
  fleet: Fleet | undefined,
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
    traffic: parent?.traffic ?? new Scopes(() => new Traffic()),
    routes: parent?.routes ?? new RouteTable(),
    adaptive: section('adaptive', () => new Scopes(() => new LearnedLimits(clock))),
    breaker: section('breaker', (own) => new Scopes((scope) => new ScopeBreaker(scope, own, clock, fleet?.link))),
    budget: section('budget', (own) => new Scopes(() => new Budget(own))),
    pause: section('pause', (own) => new Scopes(() => new Pause(own, clock))),
    rateLimit: section('rateLimit', (own) => new Scopes(() => new Permits(own, clock))),
    sharedRateLimit:
      parent?.settings.rateLimit === rate
        ? parent.sharedRateLimit
        : fleet && rate
          ? new Scopes((scope) => new SharedPermits(scope, rate, fleet.link, clock))
          : undefined,
    concurrency: section('concurrency', (own) => new Scopes(() => new Slots(own))),
  };
}
