import type { Step } from '../policy/call/attempt.js';
import { gate } from '../policy/gate/gate.js';
import type { Protection } from '../policy/gate/protection.js';
import { record } from '../policy/gate/record.js';
import { hedge } from '../policy/retry/hedge.js';
import { retryLoop } from '../policy/retry/loop.js';
import { attemptTimeout } from '../policy/call/attempt-timeout.js';
import { deadline } from '../policy/time/deadline.js';
import { token } from './stages/bearer.js';
import { cookies } from './stages/cookie-jar.js';
import type { Caching } from './cache/stage.js';
import type { HttpAttempt, PreparedAttempt } from './http-attempt.js';
import type { Exchanged, SendHop } from './exchange/hop.js';
import { redirects } from './exchange/redirects.js';
import { traceAttempt, traceHop } from './stages/trace.js';
import type { Regions } from './stages/regions.js';
import { prepare } from './stages/prepare.js';
import { judge } from './stages/judge.js';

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
  return new Stages<Step<HttpAttempt>>([], (step) => step)
    .add('deadline', deadline)
    .add('cache', cache?.stage)
    .add('retry', retryLoop(state.traffic, state.budget))
    .add('token', token)
    .add('hedge', hedge(state.budget))
    .add('gate', gate(state))
    .add('region', regions?.stage)
    .turn('callbacks', prepare)
    .add('record', record(state))
    .add('trace', traceAttempt)
    .turn('verdict', judge<PreparedAttempt>)
    .turn('attempt timeout', attemptTimeout<PreparedAttempt, Exchanged>)
    .turn('redirects', redirects)
    .add('cookie jar', cookies)
    .add('trace hop', traceHop);
}
