import type { CallError } from '../../../index.js';
import type { Disputed } from '../fields/sdk-types.js';
import { isObject } from '../fields/validate.js';
import { PostmarkError } from '../errors/classes.js';
import { inactiveRecipientsIn, messageIdOf, postmarkMessageOf } from '../fields/receipt.js';
import type { OutboundMessage } from '../resources/messages/outbound.js';

interface AboutMessage {
  /** The id in the message's metadata. Absent with `confirm: false`, or if the metadata was full. */
  sendId?: string;
  /** Postmark's own text, which can quote addresses; or the error's message, if Postmark gave none. */
  Message: string;
  /** The suppressed addresses that Postmark named. They did not get the message. */
  inactiveRecipients: string[];
}

/** A message that Postmark accepted. */
export interface SendResult extends AboutMessage {
  effect: 'applied';
  ErrorCode: 0;
  /** Empty only if a single send was answered 200 without a readable id, and search did not show it in time. */
  MessageID: string;
  SubmittedAt: string;
  To?: string;
  Cc?: string;
  Bcc?: string;
  /** The reply was lost and search showed the message. Search does not name suppressed addresses. */
  foundBySearch: boolean;
}

interface Failure<Effect> extends AboutMessage {
  effect: Effect;
  /** Postmark's code, or -1 if it gave none: never 0, so code written for the official SDK sees a failure. */
  ErrorCode: number;
  /** The messages of one failed request share its error. */
  error: CallError;
  /** If the effect is unknown, the stream in which `findSent` must look. */
  messageStream?: string;
}

/** What came of one message of a batch: sent, certainly not sent, or perhaps sent. */
export type BatchResult = SendResult | Failure<'none'> | Failure<'unknown'>;

// eslint-disable-next-line @typescript-eslint/no-namespace, @typescript-eslint/no-unused-vars -- See `NoReceipt`.
declare namespace receipt {
  let MessageID: Disputed;
  let SubmittedAt: Disputed;
  let effect: 'none' | 'unknown';
  let ErrorCode: number;
  let Message: string;
  let error: CallError;
  let inactiveRecipients: string[];
}

/**
 * The official SDK types these on every result of a batch, though a failure has neither. So they must be required, for a
 * result to be assignable to the SDK's, and optional, for `'MessageID' in result` to leave the failures in its `else`.
 * The compiler takes an intersection's field for optional if only a namespace requires it. It assigns the
 * intersection if one of its parts fits, so the namespace has every field.
 */
type NoReceipt = typeof receipt & { [Name in 'MessageID' | 'SubmittedAt']?: Disputed };

/** A `BatchResult` that is also assignable to the official SDK's result. */
export type BatchItem = SendResult | (Failure<'none'> & NoReceipt) | (Failure<'unknown'> & NoReceipt);

export function withSendId<Target extends object>(target: Target, sendId: string | undefined): Target {
  return sendId === undefined ? target : Object.assign(target, { sendId });
}

/** Takes whatever came with a 200: nothing in it can undo the acceptance. */
export function accepted(body: unknown): SendResult {
  const given = isObject(body) ? body : {};
  const Message = postmarkMessageOf(body) ?? 'OK';
  return {
    ...given,
    effect: 'applied',
    ErrorCode: 0,
    Message,
    MessageID: messageIdOf(body) ?? '',
    SubmittedAt: typeof given.SubmittedAt === 'string' ? given.SubmittedAt : '',
    inactiveRecipients: inactiveRecipientsIn(Message),
    foundBySearch: false,
  };
}

export function found({ MessageID, ReceivedAt }: OutboundMessage, To: string | null | undefined): SendResult {
  return { ...accepted({ MessageID, SubmittedAt: ReceivedAt, ...(To ? { To } : {}) }), foundBySearch: true };
}

export function failed(error: CallError): BatchResult {
  const refusal = error instanceof PostmarkError ? error : undefined;
  return {
    effect: error.effect === 'none' ? 'none' : 'unknown',
    ErrorCode: refusal?.errorCode ?? -1,
    Message: refusal?.postmarkMessage ?? error.message,
    inactiveRecipients: refusal?.inactiveRecipients ?? [],
    error,
  };
}
