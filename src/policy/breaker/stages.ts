import type { Attempt, Stage, Step } from '../call/attempt.js';
import type { Outcome } from '../call/outcome.js';
import type { Scopes } from '../scopes/scopes.js';
import type { ScopeBreaker } from './scope-breaker.js';

/** The breaker's inner half: refuses attempts while a circuit is open, and lets it learn from the others. */
export function breaker(breakers: Scopes<ScopeBreaker>): Stage {
  return (next) => (attempt) => {
    const { call, progress } = attempt;
    const scope = breakers.get(call.scope);
    const barrier = scope.barrierTo(call);
    if (barrier) return Promise.resolve(barrier.refusal());
    progress.admission = scope.admit(call);
    return next(attempt);
  };
}

/**
 * The breaker's outer half, in front of the queues. A new call is refused here without queueing first. A call that
 * is already retrying waits here, holding no slot, for the result of one probe, so that a blip costs no calls.
 */
export function probeWait(breakers: Scopes<ScopeBreaker>): Stage {
  const waited = new WeakSet<object>();

  async function rideOut<Input extends Attempt>(attempt: Input, pass: Step<Input>): Promise<Outcome> {
    const { call } = attempt;
    let outcome = await pass(attempt);
    const circuit = isRefusal(outcome) && !waited.has(call) && breakers.get(call.scope).barrierTo(call);
    if (!circuit) return outcome;
    const { openings } = circuit;
    const mayWait = (): boolean =>
      circuit.openings === openings && circuit.refuses(call) && (outcome.retryAfter ?? 0) < call.remaining();
    while (isRefusal(outcome) && mayWait()) {
      waited.add(call);
      const interruption = await circuit.awaitProbe(attempt);
      if (interruption) return interruption;
      outcome = await pass(attempt);
      // If this call was woken to be the probe and never got that far, the turn passes on.
      circuit.offerProbe();
    }
    return outcome;
  }

  return (next) => {
    const pass: typeof next = (attempt) => {
      const barrier = breakers.peek(attempt.call.scope)?.barrierTo(attempt.call);
      return barrier ? Promise.resolve(barrier.refusal()) : next(attempt);
    };
    return (attempt) =>
      attempt.call.history.attempts.length > 0 && !attempt.hedge ? rideOut(attempt, pass) : pass(attempt);
  };
}

function isRefusal(outcome: Outcome): boolean {
  return outcome.kind === 'stopped' && outcome.fault.kind === 'circuit';
}
