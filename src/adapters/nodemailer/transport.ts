import { callbackify } from 'node:util';
import { parseDuration } from '../../index.js';
import { createPostmark, type Postmark, type PostmarkError, type PostmarkOptions } from '../postmark/index.js';
import type { SentMailInfo } from './info.js';
import type { Mail } from './mail.js';
import { sendMail, type Limits } from './send.js';

/** For `nodemailer.createTransport`. Its functions are bound, so it survives being copied with a configuration. */
export interface PostmarkTransport {
  name: string;
  version: string;
  supportsAbortSignal: boolean;
  send(mail: { data: object; message: object }, callback: (error: Error | null, info: SentMailInfo) => void): void;
  /** Checks the token with Postmark, and sends no mail. */
  verify(callback: (error: Error | null, success: true) => void): void;
  verify(): Promise<true>;
  /** Lets the mail under way finish, then closes the client, unless the caller supplied the client. */
  close(): Promise<void>;
}

/**
 * A nodemailer transport that sends by Postmark's API, and never twice. It takes a client, or the options for one.
 *
 * @example
 * const mailer = nodemailer.createTransport(postmarkTransport({ serverToken }));
 * await mailer.sendMail({ from: 'shop@example.com', to: 'ada@example.com', subject: 'Hello', text: 'Hello.' });
 */
export function postmarkTransport(given: Postmark | PostmarkOptions): PostmarkTransport {
  const postmark = isClient(given) ? given : createPostmark(given);
  const limits = isClient(given) ? {} : limitsOf(given);
  const underWay = new Set<Promise<unknown>>();

  const send = (mail: object): Promise<SentMailInfo> => {
    const sending = sendMail(postmark, mail as Mail, limits).finally(() => underWay.delete(sending));
    underWay.add(sending);
    return sending;
  };
  const verify = async (): Promise<true> => {
    await postmark.getServer().catch((error: Partial<PostmarkError>) => {
      // This is how Postmark answers its test token, which can send. A wrong token gets 401.
      if (error.status !== 403 || error.errorCode !== 10) throw error as Error;
    });
    return true;
  };
  const transport: PostmarkTransport = {
    name: 'got-through/postmark',
    version: '1',
    supportsAbortSignal: true,
    send: callbackify(send),
    verify: ((callback?: (error: Error | null, success: true) => void) =>
      callback ? callbackify(verify)(callback) : verify()) as PostmarkTransport['verify'],
    close: async () => {
      await Promise.allSettled(underWay);
      if (postmark !== given) await postmark.close();
    },
  };
  // nodemailer sets `mailer`, which points back here. A deep copy, such as Auth.js makes, must not follow that circle.
  return Object.defineProperty(transport, 'mailer', { writable: true, configurable: true });
}

function isClient(given: Postmark | PostmarkOptions): given is Postmark {
  return typeof (given as Partial<Postmark> | undefined)?.sendEmail === 'function';
}

function limitsOf({ timeout, signal }: PostmarkOptions): Limits {
  const total = typeof timeout === 'object' ? timeout.total : timeout;
  return { total: total === undefined ? undefined : parseDuration(total, 'timeout'), signal };
}
