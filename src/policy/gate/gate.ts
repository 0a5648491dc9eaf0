import type { Circuit } from '../breaker/circuit.js';
import type { Attempt, Stage, Step } from '../call/attempt.js';
import type { Call } from '../call/call.js';
import { stopped, type Outcome } from '../outcome/outcome.js';
import { followOutages, followPauses } from '../fleet/follow.js';
import type { Limit } from '../limits/limit.js';
import type { Protection } from './protection.js';

/** Sends an attempt back to the gate: a pause has begun, or a breaker has opened, since it passed. */
export const sentBack = stopped('throttled', { kind: 'throttled', code: 'PAUSED', summary: 'was sent back to wait' });

/** The one place where an attempt waits: for a breaker's probe, and then for each limit that binds it. */
export function gate(protection: Protection): Stage {
  return <Input extends Attempt>(next: Step<Input>) => {
    async function wait(attempt: Input, limits: ReadonlyArray<Pick<Limit, 'pass'>>): Promise<Outcome> {
      let outcome: Outcome | undefined;
      try {
        for (let index = 0; index < limits.length && !outcome; index++) {
          const passage = limits[index]?.pass(attempt);
          outcome = passage && (await passage);
        }
        // A limit that was learned while it waited binds it too.
        const isBehind =
          attempt.progress.waited && limitsOf(protection, attempt.call).some((limit) => !limits.includes(limit));
        outcome ??= isBehind ? sentBack : await next(attempt);
      } finally {
        attempt.progress.release(outcome !== undefined && outcome.kind !== 'stopped');
      }
      return outcome === sentBack ? enter(attempt) : outcome;
    }

    function enter(attempt: Input): Promise<Outcome> {
      const circuit = openCircuit(protection, attempt.call);
      if (circuit) return Promise.resolve(circuit.hold(attempt)).then((refusal) => refusal ?? enter(attempt));
      const limits = limitsOf(protection, attempt.call);
      if (limits.length > 0) return wait(attempt, limits);
      const passing = next(attempt);
      // What has started already cannot be sent back, and needs no promise of ours.
      return attempt.progress.hasStarted
        ? passing
        : passing.then((outcome) => (outcome === sentBack ? enter(attempt) : outcome));
    }
    return enter;
  };
}

/** The circuit that refuses this call, if any. It first takes in what other processes have said, of pauses too. */
export function openCircuit({ fleet, breaker, pause, traffic }: Protection, call: Call): Circuit | undefined {
  if (fleet?.hasNotices) {
    if (pause) followPauses(fleet, pause, call);
    if (breaker) followOutages(fleet, breaker, traffic.peek(call.scope)?.all.upAt ?? -Infinity, call);
  }
  return breaker?.peek(call.scope)?.barrierTo(call);
}

/** In the order in which it passes them. The shared rate limit comes after the local one, which keeps its queue short. */
function limitsOf(protection: Protection, call: Call): Array<Pick<Limit, 'pass'>> {
  const { pause, adaptive, patientCalls, rateLimit, concurrency, sharedRateLimit } = protection;
  const { scope } = call;
  const limits: Array<Pick<Limit, 'pass'>> = pause?.peek(scope)?.of(call) ?? [];
  if (adaptive && call.policy.patient) limits.push(patientCalls.get(scope, call));
  const learned = adaptive?.peek(scope);
  if (learned) limits.push(...learned.of(call, pause !== undefined));
  if (rateLimit) limits.push(rateLimit.get(scope, call));
  if (concurrency) limits.push(concurrency.get(scope, call));
  if (sharedRateLimit) limits.push(sharedRateLimit.get(scope, call));
  return limits;
}
