import * as z from 'zod';
import { durationExpected, durationPattern, readDuration } from '../time/duration.js';
import type { RetryPolicy } from './types.js';

// Each schema's error is the phrase that follows the option's path in an OptionsError.

export function callback<Signature>(): z.ZodType<Signature> {
  return z.custom<Signature>((value) => typeof value === 'function', 'expected a function');
}

export function wholeNumber(least: number): z.ZodNumber {
  const expected = `expected a whole number, ${least} or more`;
  return z.int(expected).min(least, expected);
}

export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, `expected { ${Object.keys(shape).join(', ')} }`);
}

export function orOff<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodUnion<[z.ZodLiteral<false>, z.ZodObject<Shape, z.core.$strict>]> {
  return z.union([z.literal(false), section(shape)], `expected false or { ${Object.keys(shape).join(', ')} }`);
}

export const flag = z.boolean('expected true or false');

export const duration = z
  .union([z.number().min(0, durationExpected), z.string().regex(durationPattern, durationExpected)], durationExpected)
  .transform((value) => readDuration(value) as number);

export const positiveDuration = duration.refine((value) => value > 0, 'expected a duration above 0');

export const signal = z.custom<AbortSignal>(isSignal, 'expected an AbortSignal');

export function isSignal(value: unknown): value is AbortSignal {
  const candidate = value as Partial<AbortSignal> | null;
  return typeof candidate?.aborted === 'boolean' && typeof candidate.addEventListener === 'function';
}

export const timeout = z.union(
  [positiveDuration, section({ attempt: positiveDuration.optional(), total: positiveDuration.optional() })],
  `${durationExpected}, or { attempt, total }`,
);

const factorExpected = 'expected a number, 1 or more';
const statusExpected = 'expected an HTTP status, from 100 to 599';
const rateExpected = 'expected a number above 0, up to 1';
const ratioExpected = 'expected a number, 0 or more';

export const policies = z.union(
  [callback<RetryPolicy>(), z.array(callback<RetryPolicy>())],
  'expected a function or an array of functions',
);

/** The part of `retry` that is plain data. */
export const retryFields = {
  attempts: wholeNumber(1).optional(),
  backoff: section({
    initial: duration.optional(),
    factor: z.number(factorExpected).min(1, factorExpected).optional(),
    max: duration.optional(),
    jitter: z
      .enum(['full', 'equal', 'decorrelated', 'none'], "expected 'full', 'equal', 'decorrelated' or 'none'")
      .optional(),
  }).optional(),
  statuses: z
    .array(z.int(statusExpected).min(100, statusExpected).max(599, statusExpected), 'expected an array of statuses')
    .optional(),
  maxRetryAfter: duration.optional(),
};

export const callPolicyFields = {
  timeout: timeout.optional(),
  retry: z
    .union(
      [z.literal(false), ...policies.options, section({ ...retryFields, policy: policies.optional() })],
      'expected false, a policy callback, or { attempts, backoff, statuses, maxRetryAfter, policy }',
    )
    .optional(),
  hedge: orOff({ after: duration }).optional(),
  patient: flag.optional(),
};

export const protectionFields = {
  breaker: orOff({
    failureRate: z.number(rateExpected).gt(0, rateExpected).max(1, rateExpected).optional(),
    minimumCalls: wholeNumber(1).optional(),
    window: positiveDuration.optional(),
    consecutiveFailures: wholeNumber(1).optional(),
    openFor: positiveDuration.optional(),
    maxOpenFor: positiveDuration.optional(),
  }).optional(),
  budget: orOff({
    capacity: wholeNumber(0).optional(),
    ratio: z.number(ratioExpected).min(0, ratioExpected).optional(),
  }).optional(),
  pause: orOff({ max: duration.optional() }).optional(),
  rateLimit: orOff({ limit: wholeNumber(1), per: positiveDuration }).optional(),
  concurrency: orOff({ limit: wholeNumber(1), queue: wholeNumber(0).optional() }).optional(),
  adaptive: flag.optional(),
};

export type CheckedCallPolicy = z.output<z.ZodObject<typeof callPolicyFields>>;
export type CheckedProtection = z.output<z.ZodObject<typeof protectionFields>>;
