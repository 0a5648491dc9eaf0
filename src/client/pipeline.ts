import { off, type Step } from '../policy/call.js';
import { followFleet } from '../policy/fleet/follow.js';
import { sharedRateLimit } from '../policy/fleet/shared-rate-limit.js';
import type { Protection } from '../policy/protection.js';
import { attemptTimeout } from '../policy/stages/attempt-timeout.js';
import { breaker, probeWait } from '../policy/stages/breaker.js';
import { concurrency } from '../policy/stages/concurrency.js';
import { deadline } from '../policy/stages/deadline.js';
import { hedge } from '../policy/stages/hedge.js';
import { pause, pauseGuard } from '../policy/stages/pause.js';
import { rateLimit } from '../policy/stages/rate-limit.js';
import { record } from '../policy/stages/record.js';
import { retry } from '../policy/stages/retry.js';
import type { Cache } from './cache/cache.js';
import type { HttpAttempt } from './http-call.js';
import { cookies } from './stages/cookies.js';
import { judge } from './stages/judge.js';
import { prepare, type PreparedAttempt } from './stages/prepare.js';
import { redirects, type SendHop } from './stages/redirects.js';
import { token } from './stages/token.js';
import { traceAttempt } from './telemetry.js';

type Layer<Input extends HttpAttempt> = (next: Step<Input>) => Step<Input>;

/** The way of every call, outermost stage first. */
export function createPipeline(state: Protection, cache: Cache | undefined, send: SendHop): Step<HttpAttempt> {
  const news = state.fleet ? followFleet(state.fleet, state.pause, state.breaker) : off;
  const untilItsTurn: Array<Layer<HttpAttempt>> = [
    deadline,
    cache ? cache.stage : off,
    retry(state.budget),
    token,
    hedge(state.budget),
    news,
    state.breaker ? probeWait(state.breaker) : off,
    state.pause ? pause(state.pause) : off,
    state.rateLimit ? rateLimit(state.rateLimit) : off,
    state.concurrency ? concurrency(state.concurrency) : off,
    state.sharedRateLimit ? sharedRateLimit(state.sharedRateLimit) : off,
  ];
  const oncePrepared: Array<Layer<PreparedAttempt>> = [
    news,
    state.pause ? pauseGuard(state.pause, state.fleet?.link) : off,
    state.breaker ? breaker(state.breaker) : off,
    record(state.traffic),
    traceAttempt,
  ];
  const onTheWire = judge(attemptTimeout(redirects(cookies(send))));

  return wrap(untilItsTurn, prepare(wrap(oncePrepared, onTheWire)));
}

function wrap<Input extends HttpAttempt>(layers: Array<Layer<Input>>, core: Step<Input>): Step<Input> {
  return layers.reduceRight((next, layer) => layer(next), core);
}
