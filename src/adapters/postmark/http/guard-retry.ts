import type { ClientOptions, RetryPolicy } from '../../../index.js';
import { isObject } from '../fields/validate.js';
import { isFinal } from './classify.js';

type Retry = ClientOptions['retry'];

/**
 * A policy written for other APIs may answer `idempotent: true` to everything, which here would mail a customer
 * twice. Its other answers stand. Values that are not valid pass unchanged, for the client to name.
 */
export function guardRetry(retry: Retry): Retry {
  return (isObject(retry) ? { ...retry, policy: guardAll(retry.policy) } : guardAll(retry)) as Retry;
}

function guardAll(policies: unknown): unknown {
  if (Array.isArray(policies)) return policies.map(guardAll);
  return typeof policies === 'function' ? guard(policies as RetryPolicy) : policies;
}

function guard(policy: RetryPolicy): RetryPolicy {
  return async (context) => {
    const decision = await policy(context);
    if (!decision?.retry) return decision;
    return context.response && isFinal(context.response) ? context.suggested : { ...decision, idempotent: false };
  };
}
