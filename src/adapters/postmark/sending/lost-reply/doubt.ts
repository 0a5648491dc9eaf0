import { AbortError, type CallError } from '../../../../index.js';
import { restate } from '../../errors/classes.js';
import type { PendingSend } from '../message/pending-send.js';
import type { Plan } from '../plan.js';

/** Whether Postmark said 200, whatever then became of the body. */
export function wasAnswered({ effect, response }: CallError): boolean {
  return effect === 'applied' && response !== undefined && response.status < 300;
}

/** The error of mail that may have gone out, with what to do about it. */
export function inDoubt(
  error: CallError,
  plan: Plan,
  { stream, findable }: Pick<PendingSend, 'stream' | 'findable'>,
): CallError {
  const advice = findable
    ? `The mail may have been sent: ask findSent(sendId, { messagestream: '${stream}' }) later, before sending it again.`
    : `The mail may have been sent: check Postmark's activity for the stream '${stream}' before sending it again.`;
  return Object.assign(withAdvice(error, plan, advice), { messageStream: stream });
}

function withAdvice(error: CallError, plan: Plan, advice: string): CallError {
  const signal = plan.aborted;
  if (!signal || error instanceof AbortError) return restate(error, { effect: 'unknown', advice });
  const { attempts, request } = error;
  return new AbortError(`The send was aborted while its outcome was in doubt. ${advice}`, {
    code: 'ABORTED',
    effect: 'unknown',
    stopReason: 'aborted',
    attempts,
    request,
    cause: signal.reason,
  });
}
