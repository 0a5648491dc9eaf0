import type { Connection } from '../http/connection.js';
import type { OutboundMessage } from '../resources/messages/outbound.js';
import { Batch, type BatchRoute } from './batch/batch.js';
import { sendBulk, type BulkResult } from './bulk.js';
import {
  plainMessage,
  templatedMessage,
  type BulkEmailRequest,
  type Message,
  type TemplatedMessage,
} from './message/message.js';
import { Plan, type SendOptions, type SendSettings } from './plan.js';
import type { BatchItem, SendResult } from './results.js';
import { findSent, type FindSentOptions } from './lost-reply/search.js';
import { sendOne, type SingleRoute } from './single.js';
import { invalid } from '../../invalid.js';

export interface Sending {
  /**
   * Sends one message, and never twice. If the reply is lost it looks for the message in Postmark's search, and
   * fails with `effect: 'unknown'` and a `sendId` only if that does not show it.
   */
  readonly sendEmail: (message: Message, options?: SendOptions) => Promise<SendResult>;
  readonly sendEmailWithTemplate: (message: TemplatedMessage, options?: SendOptions) => Promise<SendResult>;
  /**
   * Sends any number of messages, and gives a result for each, in order: check its `effect`.
   * It throws only if Postmark certainly took no request.
   */
  readonly sendEmailBatch: (messages: readonly Message[], options?: SendOptions) => Promise<BatchItem[]>;
  readonly sendEmailBatchWithTemplates: (
    messages: readonly TemplatedMessage[],
    options?: SendOptions,
  ) => Promise<BatchItem[]>;
  /** If the reply is lost it fails with `effect: 'unknown'`, a `sendId` and a `messageStream`. It neither searches nor resends. */
  readonly sendBulkEmail: (request: BulkEmailRequest, options?: Omit<SendOptions, 'onUnknown'>) => Promise<BulkResult>;
  /** Looks for a message by its `sendId`. `undefined` does not prove that it was not sent, since search lags. */
  readonly findSent: (sendId: string, options?: FindSentOptions) => Promise<OutboundMessage | undefined>;
}

export function bindSending(connection: Connection, settings: SendSettings): Sending {
  const single = (route: SingleRoute) => (message: unknown, options?: SendOptions) =>
    connection.run(() => sendOne(connection, new Plan(settings, options), route, message));
  const batch = (route: BatchRoute) => (messages: unknown, options?: SendOptions) =>
    connection.run(
      () => new Batch(connection, new Plan(settings, options), route).send(messages) as Promise<BatchItem[]>,
    );
  return {
    sendEmail: single({ path: '/email', schema: plainMessage }),
    sendEmailWithTemplate: single({ path: '/email/withTemplate', schema: templatedMessage }),
    sendEmailBatch: batch({ path: '/email/batch', schema: plainMessage, wrap: (list) => list }),
    sendEmailBatchWithTemplates: batch({
      path: '/email/batchWithTemplates',
      schema: templatedMessage,
      wrap: (list) => `{"Messages":${list}}`,
    }),
    sendBulkEmail: (request, options?: SendOptions) =>
      connection.run(() => {
        if (options?.onUnknown === 'resend') throw invalid('onUnknown', 'a bulk request is never resent');
        return sendBulk(connection, new Plan(settings, options), request);
      }),
    findSent: (sendId, options) => connection.run(() => findSent(connection, sendId, options)),
  };
}
