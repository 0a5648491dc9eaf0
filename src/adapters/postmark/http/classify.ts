import type { Classification, Reply, Verdict } from '../../../index.js';
import { codes, errorCodeOf, explainCode } from '../errors/codes.js';
import { messageIdOf } from '../fields/receipt.js';

export function classify(reply: Reply): Classification | undefined {
  const { status, body } = reply;
  const code = errorCodeOf(reply);
  if (status < 300 && (code === undefined || messageIdOf(body))) return undefined;
  if (status >= 300 && status < 400) return { verdict: 'rejected', reason: 'a redirect, so check baseUrl' };
  return {
    verdict: verdictOf(status, code),
    reason: code === undefined ? undefined : explainCode(code),
    retry: isFinal(reply) ? false : undefined,
  };
}

/** The active recipients of a send refused with 406 are reported to have got it, so no option may repeat it. */
export function isFinal(reply: Reply): boolean {
  return errorCodeOf(reply) === codes.inactive;
}

function verdictOf(status: number, code: number | undefined): Verdict | undefined {
  if (status === 501 || status === 505) return 'rejected';
  // Only Postmark's own code shows that a 503 is a refusal. Any other, with or without Retry-After, can come from
  // a proxy that passed the request on.
  if (status >= 500) return status === 503 && code === codes.maintenance ? 'unavailable' : 'uncertain';
  if (status === 429 || code === codes.throttled) return 'throttled';
  if (code === codes.maintenance) return 'unavailable';
  // The meaning of these statuses depends on whether the request is a write, so the client judges them.
  if (status === 408 || status === 425 || status === 499) return undefined;
  return code === codes.fault ? 'uncertain' : 'rejected';
}
