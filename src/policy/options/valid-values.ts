import * as z from 'zod/mini';
import { durationExpected, durationPattern, readDuration } from '../time/duration.js';
import type { RetryPolicy } from './types.js';

// Each schema's error is the phrase that follows the option's path in an OptionsError.
// They are written with zod/mini, of which a bundler keeps only the parts in use.

export function callback<Signature>(): z.ZodMiniType<Signature> {
  return z.custom<Signature>((value) => typeof value === 'function', 'expected a function');
}

export function wholeNumber(least: number): z.ZodMiniNumber {
  const expected = `expected a whole number, ${least} or more`;
  return z.int(expected).check(z.gte(least, expected));
}

export function section<Shape extends z.core.$ZodShape>(shape: Shape): z.ZodMiniObject<Shape, z.core.$strict> {
  return z.strictObject(shape, `expected { ${Object.keys(shape).join(', ')} }`);
}

type Optional<Shape extends z.core.$ZodShape> = { [Name in keyof Shape]: z.ZodMiniOptional<Shape[Name]> };

/** The same fields, each of which may be left out. */
export function optional<Shape extends z.core.$ZodShape>(shape: Shape): Optional<Shape> {
  return Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, z.optional(field)])) as Optional<Shape>;
}

export function orOff<Shape extends z.core.$ZodShape>(
  shape: Shape,
): z.ZodMiniUnion<[z.ZodMiniLiteral<false>, z.ZodMiniObject<Shape, z.core.$strict>]> {
  return z.union([z.literal(false), section(shape)], `expected false or { ${Object.keys(shape).join(', ')} }`);
}

export const flag = z.boolean('expected true or false');

export const duration = z.pipe(
  z.union(
    [z.number().check(z.gte(0, durationExpected)), z.string().check(z.regex(durationPattern, durationExpected))],
    durationExpected,
  ),
  z.transform((value) => readDuration(value) as number),
);

export const positiveDuration = duration.check(z.refine((value) => value > 0, 'expected a duration above 0'));

export const signal = z.custom<AbortSignal>(isSignal, 'expected an AbortSignal');

export function isSignal(value: unknown): value is AbortSignal {
  const candidate = value as Partial<AbortSignal> | null;
  return typeof candidate?.aborted === 'boolean' && typeof candidate.addEventListener === 'function';
}

export const timeout = z.union(
  [positiveDuration, section({ attempt: z.optional(positiveDuration), total: z.optional(positiveDuration) })],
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
export const retryFields = optional({
  attempts: wholeNumber(1),
  backoff: section(
    optional({
      initial: duration,
      factor: z.number(factorExpected).check(z.gte(1, factorExpected)),
      max: duration,
      jitter: z.enum(['full', 'equal', 'decorrelated', 'none'], "expected 'full', 'equal', 'decorrelated' or 'none'"),
    }),
  ),
  statuses: z.array(
    z.int(statusExpected).check(z.gte(100, statusExpected), z.lte(599, statusExpected)),
    'expected an array of statuses',
  ),
  maxRetryAfter: duration,
});

export const callPolicyFields = optional({
  timeout: timeout,
  retry: z.union(
    [z.literal(false), ...policies.def.options, section({ ...retryFields, policy: z.optional(policies) })],
    'expected false, a policy callback, or { attempts, backoff, statuses, maxRetryAfter, policy }',
  ),
  hedge: orOff({ after: duration }),
  patient: flag,
});

export const protectionFields = optional({
  breaker: orOff(
    optional({
      failureRate: z.number(rateExpected).check(z.gt(0, rateExpected), z.lte(1, rateExpected)),
      minimumCalls: wholeNumber(1),
      window: positiveDuration,
      consecutiveFailures: wholeNumber(1),
      openFor: positiveDuration,
      maxOpenFor: positiveDuration,
    }),
  ),
  budget: orOff(
    optional({
      capacity: wholeNumber(0),
      ratio: z.number(ratioExpected).check(z.gte(0, ratioExpected)),
    }),
  ),
  pause: orOff({ max: z.optional(duration) }),
  rateLimit: orOff({ limit: wholeNumber(1), per: positiveDuration }),
  concurrency: orOff({ limit: wholeNumber(1), queue: z.optional(wholeNumber(0)) }),
  adaptive: flag,
});

export type CheckedCallPolicy = z.output<z.ZodMiniObject<typeof callPolicyFields>>;
export type CheckedProtection = z.output<z.ZodMiniObject<typeof protectionFields>>;
