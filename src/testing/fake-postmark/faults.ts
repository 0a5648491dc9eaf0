import { OptionsError } from '../../index.js';
import type { FaultStep, RecordedRequest } from '../fault-server.js';
import { refusal, type Answer } from './answer.js';

const faults = [
  'throttle',
  'maintenance',
  'error',
  'reset',
  'stall',
  'error-after-accept',
  'lost-reply',
  'stalled-reply',
  'cut-reply',
] as const;

/**
 * With these, nothing is delivered:
 * - `throttle`: 429.
 * - `maintenance`: 503 with ErrorCode 100.
 * - `error`: 500 with ErrorCode 101.
 * - `reset`, `stall`: the connection is reset, or never answered.
 *
 * With these, the mail is delivered first:
 * - `error-after-accept`: the same 500.
 * - `lost-reply`, `stalled-reply`: the connection is reset, or never answered.
 * - `cut-reply`: the status arrives with half of the body.
 */
export type FakePostmarkFault = (typeof faults)[number];

type ChooseFault = (request: RecordedRequest) => FakePostmarkFault | undefined;
export type FaultPlan = ReadonlyArray<FakePostmarkFault | undefined> | ChooseFault;

export function readPlan(plan: FaultPlan): ChooseFault {
  if (typeof plan === 'function') return (request) => checkFault(plan(request), 'plan');
  if (!Array.isArray(plan)) throw new OptionsError([{ path: 'plan', message: 'expected an array or a function' }]);
  const queue = plan.map((fault, index) => checkFault(fault, `plan[${index}]`));
  return () => queue.shift();
}

function checkFault(given: unknown, path: string): FakePostmarkFault | undefined {
  const fault = faults.find((name) => name === given);
  if (fault !== given) throw new OptionsError([{ path, message: `expected one of ${faults.join(', ')}` }]);
  return fault;
}

const serverError = refusal(500, 101, 'Something failed inside the fake.');

/** `act` does what the request asks, so whether it runs decides whether mail is delivered. */
export function withFault(
  fault: FakePostmarkFault | undefined,
  retryAfter: number | undefined,
  act: () => Answer,
): FaultStep {
  switch (fault) {
    case undefined:
      return act();
    case 'throttle': {
      const answer = refusal(429, 429, 'Too many requests.');
      if (retryAfter === undefined) return answer;
      return { ...answer, headers: { ...answer.headers, 'retry-after': Math.ceil(retryAfter / 1000) } };
    }
    case 'maintenance':
      return refusal(503, 100, 'Down for maintenance.');
    case 'error':
      return serverError;
    case 'reset':
    case 'stall':
      return fault;
    case 'cut-reply':
      return { ...act(), fault: 'cut-body' };
    case 'error-after-accept':
      act();
      return serverError;
    case 'lost-reply':
    case 'stalled-reply':
      act();
      return fault === 'lost-reply' ? 'reset' : 'stall';
  }
}
