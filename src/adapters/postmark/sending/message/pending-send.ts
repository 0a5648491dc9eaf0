import { randomUUID } from 'node:crypto';
import type { OutboundMessage } from '../../resources/messages/outbound.js';
import { usualStream } from '../lost-reply/streams.js';
import { toJson, type Checked } from './message.js';
import { chunkKey, hasRoom, readField, sendIdKey } from './metadata.js';
import { withSendId, type BatchResult } from '../results.js';
import { invalid } from '../../../invalid.js';

/** One message on its way: what is posted, how to find it again, and what is known of it so far. */
export interface PendingSend {
  readonly json: string;
  readonly to: string | null | undefined;
  readonly stream: string;
  readonly sendId: string | undefined;
  readonly chunkId: string | undefined;
  /** False if another message of the call has the same id, since a hit could be either one. */
  findable: boolean;
  /** Set if the id is the caller's own, which they may have given to another message before. */
  readonly fingerprint: { readonly recipients: string; readonly subject: unknown } | undefined;
  result?: BatchResult;
}

export interface Tags {
  /** False leaves the message as it is. */
  readonly tag: boolean;
  readonly sendId?: string | undefined;
  readonly chunkId?: string;
  /** Makes the id if the caller gave none. By default it is a UUID. */
  readonly newId?: () => string;
}

/** Adds our ids to the metadata where there is room. A `send-id` that the message has already is kept. */
export function prepareSend(message: Checked, path: string, tags: Tags): PendingSend {
  let { Metadata } = message;
  const own = tags.tag ? readField(Metadata, sendIdKey) : undefined;
  if (own !== undefined && own !== (tags.sendId ?? own)) {
    throw invalid(`${path}.Metadata`, `has a ${sendIdKey} that differs from the sendId option; give one of them`);
  }
  const add = (key: string, value: string | undefined): string | undefined => {
    if (value === undefined || !hasRoom(Metadata, key)) return undefined;
    Metadata = { ...Metadata, [key]: value };
    return value;
  };
  const sendId = tags.tag ? own || add(sendIdKey, tags.sendId ?? (tags.newId ?? randomUUID)()) : undefined;
  const chunkId = sendId && add(chunkKey, tags.chunkId);
  return {
    json: toJson({ ...message, Metadata }, path),
    to: message.To,
    stream: message.MessageStream || usualStream,
    sendId,
    chunkId,
    findable: sendId !== undefined,
    fingerprint: (own ?? tags.sendId) ? fingerprintOf(message) : undefined,
  };
}

function fingerprintOf({ To, Cc, Bcc, ...rest }: Checked): PendingSend['fingerprint'] {
  return { recipients: [To, Cc, Bcc].join().toLowerCase(), subject: 'Subject' in rest ? rest.Subject : undefined };
}

/** Whether a message that search found under this send's id has the same recipients and subject. */
export function resembles({ fingerprint }: PendingSend, { Recipients, Subject }: OutboundMessage): boolean {
  if (!fingerprint) return true;
  const { recipients, subject } = fingerprint;
  const addresses = new Set(recipients.split(/[\s,;<>]+/));
  const sameSubject = typeof subject !== 'string' || !Subject || Subject.trim() === subject.trim();
  return sameSubject && Recipients.every((address) => addresses.has(address.toLowerCase()));
}

export function record(send: PendingSend, result: BatchResult): void {
  // A refused resend does not show what became of the earlier copy.
  if (send.result && result.effect === 'none') return;
  send.result = withSendId(result, send.sendId);
}
