import * as z from 'zod/mini';
import { overlay } from '../../policy/options/defaults.js';
import { callback, flag, positiveDuration, section } from '../../policy/options/valid-values.js';
import type { CallRequest, Duration } from '../../policy/vocabulary.js';

/** One attempt, about to be sent. */
export interface AttemptRequest {
  /** Counted from 1. */
  readonly attempt: number;
  readonly method: string;
  readonly url: string;
  /** This attempt's own copy, to be changed in place. */
  readonly headers: Record<string, string | string[] | undefined>;
  /** What will be sent, unless the body is streamed. */
  readonly body: string | Uint8Array | undefined;
}

/** What an adapter knows of its provider. Users of an adapter need none of it. */
export interface ProviderOptions {
  /** The origins that take its credentials. While `baseUrl` is on one of them, a call may go to any. */
  origins?: readonly string[] | undefined;
  /** Further origins that a call may then go to, without the client's `auth`, cookies, query or headers. */
  anonymousOrigins?: readonly string[] | undefined;
  /** In place of the default timeouts. Like those, they never cut an upload or a stream that keeps moving. */
  timeout?: { attempt: Duration; total: Duration } | undefined;
  /** Whether a request changes nothing, although its method, such as POST, could. */
  isRead?: ((request: CallRequest) => boolean | undefined) | undefined;
  /** Whether a request's path is a secret. Errors, events and routes then show `/{secret}`. */
  hasSecretPath?: ((request: CallRequest) => boolean | undefined) | undefined;
  /** Asks `scope` again once an `auth.bearer` function has given the call its token. */
  scopeNeedsToken?: boolean | undefined;
  /** `'indexed'` writes `query` and `form` as Stripe takes them: `expand[0]=x`, and dates in Unix seconds. */
  fields?: 'repeated' | 'indexed' | undefined;
  /** Only the status of a reply matters, so no more than the first megabyte is read. `maxResponseBytes` overrides it. */
  cutsReplies?: boolean | undefined;
  /** Sets headers for each attempt, after the user's own `beforeAttempt`, which cannot replace it. */
  sign?: ((request: AttemptRequest) => unknown) | undefined;
}

type Question = NonNullable<ProviderOptions['isRead']>;

const originExpected = "expected an origin with no path, such as 'https://files.example.com'";
const origins = z.array(
  z
    .string(originExpected)
    .check(z.refine((text) => /^https?:/.test(text) && URL.parse(text)?.origin === text, originExpected)),
  'expected an array of origins',
);

/** @internal */
export const providerSection = section({
  origins: z.optional(origins),
  anonymousOrigins: z.optional(origins),
  timeout: z.optional(section({ attempt: positiveDuration, total: positiveDuration })),
  isRead: z.optional(callback<Question>()),
  hasSecretPath: z.optional(callback<Question>()),
  scopeNeedsToken: z.optional(flag),
  cutsReplies: z.optional(flag),
  sign: z.optional(callback<NonNullable<ProviderOptions['sign']>>()),
  fields: z.optional(z.enum(['repeated', 'indexed'], "expected 'repeated' or 'indexed'")),
});

/** @internal */
export type Provider = z.output<typeof providerSection>;

/** @internal */
export function mergeProvider(base: Provider | undefined, given: Provider | undefined): Provider | undefined {
  return given && overlay(base ?? {}, given);
}
