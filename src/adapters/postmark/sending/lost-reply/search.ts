import { check } from '../../fields/validate.js';
import type { Connection } from '../../http/connection.js';
import { noStore } from '../../http/endpoint.js';
import { byStream } from '../../fields/filters.js';
import { callFields, checkOptions, section, type PostmarkCallOptions } from '../../options.js';
import { walk } from '../../paginate.js';
import { outbound, type OutboundMessage } from '../../resources/messages/outbound.js';
import { readField, sendIdKey } from '../message/metadata.js';
import { sendId as sendIdSchema } from '../plan.js';
import { defaultStreamOf } from './streams.js';

/** Every message that matches. `options` is asked before each page, so that a deadline can span them. */
export function search(
  connection: Connection,
  filter: object,
  options: () => PostmarkCallOptions,
): AsyncIterable<OutboundMessage> {
  // A cached miss would hide the message for as long as it was kept.
  const getPage = (page: object): Promise<unknown> =>
    connection.call('getOutboundMessages', [{ ...filter, ...page }, options()], noStore);
  return walk(getPage, outbound.getOutboundMessages.pages) as AsyncIterable<OutboundMessage>;
}

export function byMetadata(messagestream: string, key: string, value: string): object {
  return { messagestream, [`metadata_${key}`]: value };
}

/** Search may match loosely, so only the id on the message itself is proof. */
export function sendIdOf(message: OutboundMessage): string | undefined {
  return message.MessageID === '' ? undefined : readField(message.Metadata, sendIdKey);
}

export interface FindSentOptions extends PostmarkCallOptions {
  /** The stream that the message was sent on. Default `'outbound'`; an id that `sendBulkEmail` made for `'broadcast'` needs none. */
  messagestream?: string | null;
  /** The same, as the official SDK spells it. */
  messageStream?: string | null;
}

const findOptions = section({ ...byStream, ...callFields });

export async function findSent(
  connection: Connection,
  sendId: string,
  options: FindSentOptions | undefined,
): Promise<OutboundMessage | undefined> {
  const { messagestream, messageStream, ...call } = checkOptions(findOptions, options);
  check(sendIdSchema, sendId, 'sendId');
  const filter = byMetadata(messagestream || messageStream || defaultStreamOf(sendId), sendIdKey, sendId);
  for await (const message of search(connection, filter, () => call)) {
    if (sendIdOf(message) === sendId) return message;
  }
  return undefined;
}
