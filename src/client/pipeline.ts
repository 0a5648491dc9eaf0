import { breaker, probeWait } from '../policy/breaker/stages.js';
import { off, type Step } from '../policy/call/call.js';
import { record } from '../policy/call/history.js';
import { followFleet } from '../policy/fleet/follow.js';
import { sharedRateLimit } from '../policy/fleet/shared-rate-limit.js';
import { concurrency } from '../policy/limits/concurrency.js';
import { pause, pauseGuard } from '../policy/limits/pause.js';
import { rateLimit } from '../policy/limits/rate-limit.js';
import { hedge } from '../policy/retry/hedge.js';
import { retry } from '../policy/retry/loop.js';
import type { Protection } from '../policy/scopes/protection.js';
import { attemptTimeout } from '../policy/time/attempt-timeout.js';
import { deadline } from '../policy/time/deadline.js';
import { token } from './auth/bearer.js';
import { cookies } from './auth/cookie-jar.js';
import type { Cache } from './cache/cache.js';
import type { HttpAttempt } from './call/http-call.js';
import { redirects, type SendHop } from './exchange/redirects.js';
import { traceAttempt } from './observe/telemetry.js';
import { prepare, type PreparedAttempt } from './request/prepare.js';
import { judge } from './verdict/judge.js';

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
