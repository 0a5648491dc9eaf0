import type { Cancellation } from '../time/cancellation.js';
import type { Call } from './call.js';
import type { Outcome } from '../outcome/outcome.js';
import { Progress } from './progress.js';

/** One pass of a call through the stages. A stage that adds to it hands on a copy. */
export interface Attempt<Of extends Call = Call> {
  readonly call: Of;
  readonly cancellation: Cancellation;
  /** A hedge's copy, which is dropped rather than queued. */
  readonly hedge: boolean;
  readonly progress: Progress;
}

export function firstAttempt(call: Call): Attempt {
  return { call, cancellation: call.cancellation, hedge: false, progress: new Progress(call) };
}

/** The same again, from its start. */
export function anotherAttempt<Input extends Attempt>(attempt: Input): Input {
  return { ...attempt, progress: new Progress(attempt.call) };
}

export type Step<Input extends Attempt, Result = Outcome> = (attempt: Input) => Promise<Result>;

/** The shape of every stage: given the rest of the pipeline, it returns the pipeline with itself in front. */
export type Stage = <Input extends Attempt>(next: Step<Input>) => Step<Input>;
