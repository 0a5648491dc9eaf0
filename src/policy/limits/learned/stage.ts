import type { Attempt, Stage, Step } from '../../call/attempt.js';
import type { Outcome } from '../../call/outcome.js';
import type { Learner } from '../../call/progress.js';
import type { Scopes, ScopeState } from '../../scopes/scopes.js';
import type { Finding } from '../../scopes/traffic.js';
import type { Clock } from '../../time/clock.js';
import { LearnedConcurrency } from './concurrency.js';
import { LearnedRate, type Turn } from './rate.js';

type Kind = 'rate' | 'concurrency';

/** A limit that has moved is told again if it has moved by this factor, and at most once a second. */
const notable = 1.25;

/** What a scope has learned. It exists from the first sign of trouble. */
export class LearnedLimits implements ScopeState {
  readonly rate: LearnedRate;
  readonly concurrency: LearnedConcurrency;
  readonly #told: Record<Kind, { limit: number | undefined; at: number }> = {
    rate: { limit: undefined, at: 0 },
    concurrency: { limit: undefined, at: 0 },
  };

  constructor(clock: Clock) {
    this.rate = new LearnedRate(clock);
    this.concurrency = new LearnedConcurrency(clock);
  }

  get queued(): number {
    return this.rate.queued + this.concurrency.queue.size;
  }

  get busy(): boolean {
    return this.queued > 0 || this.concurrency.busy;
  }

  get restricting(): boolean {
    return (this.rate.limit ?? this.concurrency.limit) !== undefined;
  }

  tell({ call: { emit, scope }, now }: Finding, kind: Kind): void {
    const [{ limit }, told] = [this[kind], this.#told[kind]];
    if (!emit || limit === told.limit) return;
    if (limit && told.limit && (now - told.at < 1000 || Math.max(limit / told.limit, told.limit / limit) < notable))
      return;
    this.#told[kind] = { limit, at: now };
    emit({ type: 'limit', scope, kind, ...(limit && { limit }) });
  }
}

/** Holds attempts to the limits that their scope has learned. Unless `learnsRate`, 429s hold nobody back. */
export function learnedLimits(scopes: Scopes<LearnedLimits>, learnsRate: boolean): Stage {
  function learn(finding: Finding | undefined, turn?: Turn): void {
    if (!finding) return;
    const { call, trouble } = finding;
    const isNews = trouble === 'unanswered' || (trouble === 'bare-429' && learnsRate);
    const limits = isNews ? scopes.get(call.scope) : scopes.peek(call.scope);
    if (!limits) return;
    if (learnsRate) limits.rate.learn(finding, turn);
    limits.concurrency.learn(finding);
    limits.tell(finding, 'rate');
    limits.tell(finding, 'concurrency');
  }
  const unhindered: Learner = { learn };

  async function within<Input extends Attempt>(
    limits: LearnedLimits,
    attempt: Input,
    next: Step<Input>,
  ): Promise<Outcome> {
    const { rate, concurrency } = limits;
    const turn = learnsRate ? await rate.take(attempt) : undefined;
    if (turn && 'kind' in turn) return turn;
    let holdsSlot = concurrency.binds(attempt.call);
    const refusal = holdsSlot && (await concurrency.take(attempt));
    if (refusal) return refusal;
    const free = (): void => {
      if (holdsSlot) concurrency.free();
      holdsSlot = false;
    };
    attempt.progress.limits = {
      learn(finding) {
        learn(finding, turn);
        free();
      },
    };
    return next(attempt).finally(free);
  }

  return (next) => (attempt) => {
    const limits = scopes.peek(attempt.call.scope);
    if (limits?.restricting) return within(limits, attempt, next);
    attempt.progress.limits = unhindered;
    return next(attempt);
  };
}
