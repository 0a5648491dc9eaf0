import { identify } from '../../../policy/errors/identity.js';
import { CallError, HttpError, OptionsError } from '../../../index.js';
import { errorCodeOf } from './codes.js';
import { inactiveRecipientsIn, postmarkMessageOf } from '../fields/receipt.js';

/** Postmark answered, and refused. What can quote an address is there to read, but is not enumerable. */
export class PostmarkError extends HttpError {
  override name = 'PostmarkError';
  /** Postmark's `ErrorCode`. A reply from a proxy has none. */
  readonly errorCode: number | undefined = errorCodeOf(this.response);
  /** On a failed send, the id in the message's metadata. */
  declare readonly sendId?: string;
  /** On a send whose effect is unknown, the stream in which `findSent` must look. */
  declare readonly messageStream?: string;

  /** Postmark's own `Message`. */
  get postmarkMessage(): string | undefined {
    return postmarkMessageOf(this.response.body);
  }

  /** The suppressed addresses that Postmark named. */
  get inactiveRecipients(): string[] {
    return inactiveRecipientsIn(this.postmarkMessage);
  }
}
identify(PostmarkError, 'PostmarkError');

/**
 * Whether a send failed in a way that `findSent` can settle later. Such an error keeps the class of its cause,
 * be that a timeout, a reset, an abort or a 500.
 */
export function isUnconfirmedSend(
  error: unknown,
): error is CallError & { readonly sendId: string; readonly messageStream: string } {
  return error instanceof CallError && error.effect === 'unknown' && 'sendId' in error;
}

type Details = ConstructorParameters<typeof CallError>[1];

/** The client advises an idempotency key for a write that it cannot repeat. Postmark has no such key. */
const keyAdvice = / Set idempotencyKey .*$/;

/** A new error that says the same in Postmark's terms, with a stack from here. */
export function restate(error: CallError, changes: Partial<Details> & { advice?: string } = {}): CallError {
  if (error instanceof OptionsError) return error;
  const { advice, ...changed } = changes;
  const message = [error.message.replace(keyAdvice, ''), advice].filter(Boolean).join(' ');
  const Class = (error instanceof HttpError ? PostmarkError : error.constructor) as typeof CallError;
  // Inheriting, unlike spreading, keeps the fields that are not enumerable.
  return new Class(message, Object.assign(Object.create(error) as Details, changed));
}

/** The details of an error that no request led to. */
export function localDetails(code: string, stopReason: Details['stopReason']): Details {
  return { code, stopReason, effect: 'none', attempts: [] };
}
