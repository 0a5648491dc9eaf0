import type { Attempt, Stage, Step } from '../call/attempt.js';
import type { Outcome } from '../call/outcome.js';
import { healthOf } from '../call/verdict.js';
import type { Emit } from '../events.js';
import type { Scopes } from '../scopes/scopes.js';
import type { Circuit, Phase } from './state-machine.js';

/** Refuses attempts while the scope's circuit is open, and tells it how the others went. */
export function breaker(circuits: Scopes<Circuit>): Stage {
  return (next) => async (attempt) => {
    const { call } = attempt;
    const circuit = circuits.get(call.scope);
    const refusal = circuit.refusal();
    if (refusal) return refusal;

    const admission = (attempt.progress.admission = new Admission(circuit, call.emit));
    try {
      const outcome = await next(attempt);
      admission.settle(wasRushed(attempt, outcome) ? undefined : healthOf(outcome));
      return outcome;
    } finally {
      admission.settle(undefined);
    }
  };
}

/** An attempt that a circuit let in. Only the first word on how it went counts. */
class Admission {
  readonly #circuit: Circuit;
  readonly #emit: Emit | undefined;
  #phase: Phase | undefined;

  constructor(circuit: Circuit, emit: Emit | undefined) {
    this.#circuit = circuit;
    this.#emit = emit;
    this.#phase = circuit.admit(emit);
  }

  settle(health: 'up' | 'down' | undefined): void {
    const phase = this.#phase;
    this.#phase = undefined;
    if (phase) this.#circuit.settle(phase, health, this.#emit);
  }
}

/** An attempt that the deadline cut short says nothing of the server if queues and waits had left it little time. */
function wasRushed({ call }: Attempt, outcome: Outcome): boolean {
  if (outcome.kind !== 'failed' || outcome.fault.code !== 'DEADLINE_EXCEEDED') return false;
  const { attempt, total } = call.policy.timeout;
  return (call.history.attempts.at(-1)?.duration ?? 0) < Math.min(attempt, total) / 2;
}

/**
 * The breaker's outer half, in front of the queues. A new call is refused here without queueing first. A call that
 * is already retrying waits here, holding no slot, for the result of one probe, so that a blip costs no calls.
 */
export function probeWait(circuits: Scopes<Circuit>): Stage {
  const waited = new WeakSet<object>();

  async function rideOut<Input extends Attempt>(attempt: Input, next: Step<Input>): Promise<Outcome> {
    const { call } = attempt;
    let circuit = circuits.get(call.scope);
    let outcome = circuit.refusal() ?? (await next(attempt));
    if (waited.has(call)) return outcome;
    circuit = circuits.get(call.scope);
    const { openings } = circuit;
    while (isRefusal(outcome) && circuit.openings === openings && (outcome.retryAfter ?? 0) < call.remaining()) {
      waited.add(call);
      const interruption = await circuit.awaitProbe(attempt);
      if (interruption) return interruption;
      outcome = circuit.refusal() ?? (await next(attempt));
      // If this call was woken to be the probe and never got that far, the turn passes on.
      circuit.offerProbe();
    }
    return outcome;
  }

  return (next) => (attempt) => {
    if (attempt.call.history.attempts.length > 0 && !attempt.hedge) return rideOut(attempt, next);
    const refusal = circuits.peek(attempt.call.scope)?.refusal();
    return refusal ? Promise.resolve(refusal) : next(attempt);
  };
}

function isRefusal(outcome: Outcome): boolean {
  return outcome.kind === 'stopped' && outcome.fault.kind === 'circuit';
}
