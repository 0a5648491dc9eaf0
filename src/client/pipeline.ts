import { breaker, probeWait } from '../policy/breaker/stages.js';
import type { Step } from '../policy/call/attempt.js';
import { record } from '../policy/call/record.js';
import { followFleet } from '../policy/fleet/follow.js';
import { sharedRateLimit } from '../policy/fleet/shared-rate-limit.js';
import { concurrency } from '../policy/limits/concurrency.js';
import { learnedLimits } from '../policy/limits/learned/stage.js';
import { pause, pauseGuard } from '../policy/limits/pause.js';
import { rateLimit } from '../policy/limits/rate-limit.js';
import { hedge } from '../policy/retry/hedge.js';
import { retryLoop } from '../policy/retry/loop.js';
import type { Protection } from '../policy/scopes/protection.js';
import { attemptTimeout } from '../policy/time/attempt-timeout.js';
import { deadline } from '../policy/time/deadline.js';
import { token } from './auth/bearer.js';
import { cookies } from './auth/cookie-jar.js';
import type { Caching } from './cache/stage.js';
import type { HttpAttempt, PreparedAttempt } from './call/http-attempt.js';
import type { Exchanged, SendHop } from './exchange/hop.js';
import { redirects } from './exchange/redirects.js';
import { traceAttempt, traceHop } from './observe/trace-attempt.js';
import type { Regions } from './endpoints/regions.js';
import { prepare } from './request/prepare.js';
import { judge } from './verdict/judge.js';

/** A pipeline being laid, from the outside in. `Rest` is what its last stage still needs. */
class Stages<Rest> {
  readonly names: readonly string[];
  /** Completes the pipeline with its innermost step. */
  readonly around: (rest: Rest) => Step<HttpAttempt>;

  constructor(names: readonly string[], around: (rest: Rest) => Step<HttpAttempt>) {
    this.names = names;
    this.around = around;
  }

  /** A stage that changes what the stages inside it take or give. */
  turn<Inner>(name: string, stage: (inner: Inner) => Rest): Stages<Inner> {
    return new Stages([...this.names, name], (inner) => this.around(stage(inner)));
  }

  /** A stage that is turned off adds no step. */
  add(name: string, stage: ((inner: Rest) => Rest) | undefined): Stages<Rest> {
    return this.turn(name, stage ?? ((inner) => inner));
  }
}

/** The way of every call, outermost stage first. A test holds the list in docs/architecture.md to this one. */
export function layPipeline(state: Protection, cache: Caching | undefined, regions?: Regions): Stages<SendHop> {
  const news = state.fleet && followFleet(state.fleet, state.pause, state.breaker);
  return new Stages<Step<HttpAttempt>>([], (step) => step)
    .add('deadline', deadline)
    .add('cache', cache?.stage)
    .add('retry', retryLoop(state.budget))
    .add('token', token)
    .add('hedge', hedge(state.budget))
    .add('fleet news', news)
    .add('probe wait', state.breaker && probeWait(state.breaker))
    .add('pause', state.pause && pause(state.pause))
    .add('learned limits', state.adaptive && learnedLimits(state.adaptive, state.pause !== undefined))
    .add('rate limit', state.rateLimit && rateLimit(state.rateLimit))
    .add('concurrency', state.concurrency && concurrency(state.concurrency))
    .add('shared rate limit', state.sharedRateLimit && sharedRateLimit(state.sharedRateLimit))
    .add('region', regions?.stage)
    .turn('callbacks', prepare)
    .add('fleet news', news)
    .add('pause guard', state.pause && pauseGuard(state.pause, state.fleet?.link))
    .add('breaker', state.breaker && breaker(state.breaker))
    .add('record', record(state.traffic))
    .add('trace', traceAttempt)
    .turn('verdict', judge<PreparedAttempt>)
    .turn('attempt timeout', attemptTimeout<PreparedAttempt, Exchanged>)
    .turn('redirects', redirects)
    .add('cookie jar', cookies)
    .add('trace hop', traceHop);
}
