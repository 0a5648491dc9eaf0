import type { SendResult } from '../postmark/index.js';
import { ownMessageId } from './message/headers.js';
import type { Mail } from './mail.js';

/** What `sendMail` resolves to. */
export interface SentMailInfo {
  /** The `messageId` that was given, or else Postmark's `MessageID`. */
  messageId: string;
  envelope: { from: string; to: string[] };
  accepted: string[];
  /** The suppressed addresses, which did not get the mail. */
  rejected: string[];
  /** Always empty. */
  pending: string[];
  /** Postmark's own text. */
  response: string;
  /** What `sendEmail` gave. */
  postmark: SendResult;
}

export function toInfo(mail: Mail, result: SendResult): SentMailInfo {
  const { from, to } = mail.message.getEnvelope();
  const inactive = new Set(result.inactiveRecipients.map((address) => address.toLowerCase()));
  const isRejected = (address: string): boolean => inactive.has(address.toLowerCase());
  return {
    messageId: ownMessageId(mail) ?? result.MessageID,
    envelope: { from: from || '', to },
    accepted: to.filter((address) => !isRejected(address)),
    rejected: to.filter(isRejected),
    pending: [],
    response: result.Message,
    postmark: result,
  };
}
