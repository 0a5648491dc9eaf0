import * as z from 'zod/mini';
import { isError } from '../errors/identity.js';
import { firstAttempt, type Attempt, type Stage } from '../call/attempt.js';
import { Call } from '../call/call.js';
import { higherEffect, longer, stopped, type Failed, type Outcome, type Stopped } from '../outcome/outcome.js';
import { createProtection } from '../gate/protection.js';
import { record } from '../gate/record.js';
import { debug } from '../debug/log.js';
import { CallError, invalidOption } from '../errors/classes.js';
import { isRepeatable, toError } from '../call/to-error.js';
import { defaultCallPolicy, mergeCallPolicy } from '../options/defaults.js';
import type { CallPolicyOptions, RetryContext, RetryOptions, RetryPolicy } from '../options/types.js';
import { policies, retryFields, section, signal, timeout } from '../options/valid-values.js';
import { validate } from '../options/validate.js';
import { makeRoute } from '../routes/route.js';
import { attemptTimeout, type TimeLimit } from '../call/attempt-timeout.js';
import { sleep } from '../time/cancellation.js';
import { systemClock } from '../time/clock.js';
import { deadline } from '../time/deadline.js';
import type { Effect } from '../vocabulary.js';
import { retryLoop } from '../retry/loop.js';
import { withCallTracking } from './call-observer.js';
import { InnerCalls } from './inner-calls.js';
import { lazily } from '../options/lazily.js';

type WorkPolicy = RetryPolicy<Omit<RetryContext, 'request' | 'response' | 'error'> & { error: unknown }>;

export interface RetryWorkOptions
  extends Pick<RetryOptions, 'attempts' | 'backoff'>, Pick<CallPolicyOptions, 'timeout'> {
  policy?: WorkPolicy | readonly WorkPolicy[] | undefined;
  signal?: AbortSignal | undefined;
}

const anyWork = makeRoute('', '');
const noProtection = {
  breaker: false,
  budget: false,
  pause: false,
  rateLimit: false,
  concurrency: false,
  adaptive: false,
} as const;

const optionsSchema = lazily(() =>
  section({
    attempts: retryFields.attempts,
    backoff: retryFields.backoff,
    policy: z.optional(policies),
    timeout: z.optional(timeout),
    signal: z.optional(signal),
  }),
);

/**
 * Retries any work that is safe to repeat, with the client's backoff, policies and timeouts.
 * The last error is rethrown as it is; running out of time is a `TimeoutError`, an abort an `AbortError`.
 *
 * @example
 * const rows = await retry(({ signal }) => database.query(sql, { signal }), { attempts: 3, timeout: '5s' });
 */
export async function retry<Result>(
  work: (context: { attempt: number; signal: AbortSignal }) => Result | PromiseLike<Result>,
  options: RetryWorkOptions = {},
): Promise<Result> {
  if (typeof work !== 'function') throw invalidOption('work', 'expected a function');
  const { timeout, signal, ...retry } = validate(optionsSchema(), options);
  const policy = mergeCallPolicy(defaultCallPolicy, { timeout, retry });
  const signals = signal ? [signal] : [];
  const call = new Call(systemClock, {
    policy,
    signals,
    scope: '',
    route: anyWork,
    credential: '',
    hasShortTimeout: false,
    safe: true,
    hedgeable: false,
    emit: undefined,
  });

  const inner = new InnerCalls();
  let result: Result | undefined;
  const runWork = ({ progress }: Attempt, limit: TimeLimit): Promise<Outcome> =>
    new Promise((settle) => {
      call.safety.settle(true);
      let over = false;
      const resolve = (outcome: Outcome): void => {
        if (over) return;
        over = true;
        inner.rest();
        settle(outcome.kind === 'failed' ? withInnerCalls(call, outcome, inner) : outcome);
      };
      progress.sent();
      const controller = new AbortController();
      limit.listen((reason) => {
        controller.abort(reason.fault.cause ?? new DOMException(`The work ${reason.fault.summary}.`, 'TimeoutError'));
        // Before a retry, aborted work gets a moment to fail: its error may say that it must not be repeated.
        if (call.cancellation.reason) resolve(cutShort(reason));
        else void sleep(call.clock, 0, call.cancellation).then(() => resolve(cutShort(reason)));
      });
      new Promise<Result>((done) =>
        done(inner.run(() => work({ attempt: call.history.attempts.length, signal: controller.signal }))),
      ).then(
        (value) => {
          // Work that answers its abort with a result has done something, and is not run again.
          if (over) return;
          result = value;
          resolve({ kind: 'succeeded' });
        },
        (error: unknown) => {
          if (over) return;
          const failed = thrown(call, error);
          resolve(
            limit.reason && (call.safety.safe || failed.effect === 'none')
              ? { ...cutShort(limit.reason, failed.effect), retryAfter: failed.retryAfter }
              : failed,
          );
        },
      );
    });

  const protection = createProtection(noProtection, systemClock);
  const attempt = record(protection)(attemptTimeout(runWork));
  const outcome = await withCallTracking(() =>
    deadline(retryLoop(protection.traffic)(afterEarlierRuns(inner)(attempt)))(firstAttempt(call)),
  ).finally(() => call.deadline.end());
  debug?.ended(call, outcome);
  if (outcome.kind === 'succeeded') return result as Result;
  if (outcome.fault.kind === 'thrown') throw outcome.fault.cause;
  throw toError(call, { ...outcome, retryAfter: longer(outcome.retryAfter, inner.waitLeft) });
}

/** Work that ignores its signal goes on during the backoff, and may then be told to wait or begin a write. */
function afterEarlierRuns(inner: InnerCalls): Stage {
  const fault = { kind: 'throttled', code: 'PAUSED', summary: 'was not run again' } as const;
  return (next) => async (attempt) => {
    const { call } = attempt;
    for (let wait = inner.waitLeft; wait !== undefined; wait = inner.waitLeft) {
      if (wait > call.policy.retry.maxRetryAfter) return stopped('retry-after', fault, wait);
      if (wait >= call.remaining()) return stopped('deadline', fault, wait);
      debug?.waits(call, wait, 'Retry-After');
      const interruption = await sleep(call.clock, wait, call.cancellation);
      if (interruption) return interruption;
    }
    return inner.inDoubt ? stopped('unsafe', fault) : next(attempt);
  };
}

function cutShort(reason: Stopped, effect: Effect = 'unknown'): Outcome {
  const { fault } = reason;

  return fault.kind === 'timeout' ? { kind: 'failed', verdict: 'uncertain', effect, fault } : { ...reason, effect };
}

/** Client calls keep their promises here: a write that may have happened is not repeated, and a wait is kept. */
function withInnerCalls(call: Call, failed: Failed, { inDoubt, waitLeft }: InnerCalls): Failed {
  const retryAfter = longer(failed.retryAfter, waitLeft);
  if (!inDoubt) return { ...failed, retryAfter };
  call.safety.settle(false);
  return { ...failed, verdict: 'uncertain', effect: higherEffect(failed.effect, 'unknown'), retryAfter };
}

/** The failure for what the work threw. A client's error in it keeps its effect and wait, even if its call was not observed. */
function thrown(call: Call, cause: unknown): Failed {
  const known = callErrorIn(cause);
  call.safety.settle(!known || isRepeatable(known));
  return {
    kind: 'failed',
    verdict: known?.effect === 'none' ? 'unavailable' : 'uncertain',
    effect: known?.effect ?? 'unknown',
    fault: { kind: 'thrown', code: known?.code ?? 'WORK_FAILED', summary: 'failed', cause },
    retryAfter: known?.retryAfter,
  };
}

/** `fetch` and SDKs wrap a client's error as their cause. */
function callErrorIn(error: unknown, depth = 0): CallError | undefined {
  if (error instanceof CallError) return error;
  return isError(error) && depth < 5 ? callErrorIn(error.cause, depth + 1) : undefined;
}
