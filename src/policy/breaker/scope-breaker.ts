import { aboutGroup, labelOf, type Call } from '../call/call.js';
import type { AboutGroup } from '../events.js';
import type { BreakerSettings } from '../options/defaults.js';
import type { Clock } from '../time/clock.js';
import type { Evidence } from '../traffic/evidence.js';
import { Groups, type GroupState } from '../traffic/groups.js';
import type { Health } from '../traffic/health.js';
import type { Phase } from './breaker.js';
import { Circuit, type Admission, type OnChange } from './circuit.js';

/**
 * A scope's circuits. The one for all its attempts sees an outage quickly. A route or a credential gets one of its own
 * while it has failures, which opens if it keeps failing among others that do not.
 */
export class ScopeBreaker implements GroupState {
  readonly whole: Circuit;
  readonly byRoute: Groups<Circuit>;
  readonly byCredential: Groups<Circuit>;
  readonly #settings: BreakerSettings;

  /** `onChange` hears of the scope's own circuit. */
  constructor(settings: BreakerSettings, clock: Clock, onChange?: OnChange) {
    const circuit = (subject: string, group: AboutGroup, hear?: OnChange): Circuit =>
      new Circuit(`the circuit breaker${subject}`, settings, clock, (phase, call, outage) => {
        hear?.(phase, call, outage);
        call.emit?.({ type: 'circuit', scope: call.scope, ...group, ...describe(phase) });
      });
    this.#settings = settings;
    this.whole = circuit('', {}, onChange);
    this.byRoute = new Groups(({ route }) => circuit(` of ${route.name}`, aboutGroup(route, '')));
    this.byCredential = new Groups(({ credential }) =>
      circuit(` of credential ${labelOf(credential)}`, aboutGroup(undefined, credential)),
    );
  }

  get all(): Circuit[] {
    return [this.whole, ...this.byRoute.states(), ...this.byCredential.states()];
  }

  get busy(): boolean {
    return this.all.some(({ busy }) => busy);
  }

  get restricting(): boolean {
    return this.all.some(({ restricting }) => restricting);
  }

  /** The narrowest circuit that would refuse this call now, if any. */
  barrierTo(call: Call): Circuit | undefined {
    return this.#circuitsOf(call).findLast((circuit) => circuit?.refuses(call));
  }

  admit(call: Call): Admission[] {
    return this.#circuitsOf(call).map((circuit) => circuit?.admit(call));
  }

  /** With `isPaced`, a limiter's 503s are the pace's to deal with, and open nothing by default. */
  learn(evidence: Evidence, admissions: readonly Admission[] | undefined, isPaced: boolean): void {
    const { call, health, trouble, groups } = evidence;
    const { thresholdsAreSet } = this.#settings;
    const mayOpen = thresholdsAreSet || !isPaced || trouble !== 'refused';
    this.whole.learn(evidence, admissions?.[0], groups[0].overtaken, mayOpen);
    if (thresholdsAreSet) return;
    const learnIn = (circuits: Groups<Circuit>, name: string, { overtaken }: Health, admission: Admission): void => {
      const circuit = health === 'down' ? circuits.get(name, call) : circuits.peek(name);
      // While the scope's circuit is open it speaks for its parts.
      circuit?.learn(evidence, admission, overtaken, mayOpen && !this.whole.restricting);
      if (circuit?.isBlank) circuits.delete(name);
    };
    learnIn(this.byRoute, call.route.name, groups[1], admissions?.[1]);
    if (groups[2]) learnIn(this.byCredential, call.credential, groups[2], admissions?.[2]);
  }

  #circuitsOf({ route, credential }: Call): Array<Circuit | undefined> {
    return [this.whole, this.byRoute.peek(route.name), this.byCredential.peek(credential)];
  }
}

function describe(phase: Phase): { state: Phase['state']; openFor?: number } {
  return phase.state === 'open' ? { state: 'open', openFor: phase.openFor } : { state: phase.state };
}
