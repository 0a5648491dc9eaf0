import { CallError } from '../../../index.js';
import type { Disputed } from '../fields/sdk-types.js';
import { check, isObject } from '../fields/validate.js';
import type { Connection } from '../http/connection.js';
import { withBulkId } from '../resources/messages/bulk.js';
import { bulkStream, newBulkId } from './lost-reply/streams.js';
import { inDoubt, wasAnswered } from './lost-reply/doubt.js';
import { prepareSend } from './message/pending-send.js';
import { bulkRequest, mebibyte } from './message/message.js';
import { hasRoom, sendIdKey } from './message/metadata.js';
import type { Plan } from './plan.js';
import { withSendId } from './results.js';
import { invalid } from '../../invalid.js';

/** A bulk request that Postmark accepted. `getBulkEmailStatus` follows it from here. */
export interface BulkResult {
  /** Empty only if the request was answered 200 without a readable id. */
  Id: string;
  /** Text, such as `'Accepted'`. */
  Status: Disputed;
  SubmittedAt: string;
  /** The id in the metadata that all its messages share. */
  sendId?: string;
}

/** A lost reply is not searched for: search cannot give back the request's `Id`, and its mail goes out slowly. */
export async function sendBulk(connection: Connection, plan: Plan, request: unknown): Promise<BulkResult> {
  const checked = check(bulkRequest, request, 'request');
  // Postmark lays each message's metadata over the shared fields, and the sum has the same limit.
  const fits = checked.Messages.every(({ Metadata }) => hasRoom({ ...checked.Metadata, ...Metadata }, sendIdKey));
  const stream = checked.MessageStream || bulkStream;
  const tags = { tag: plan.settings.tag && fits, sendId: plan.sendId };
  const { json, sendId } = prepareSend(
    checked,
    'request',
    stream === bulkStream ? { ...tags, newId: newBulkId } : tags,
  );
  const bytes = Buffer.byteLength(json);
  if (bytes > 50 * mebibyte) throw invalid('request.Messages', 'expected at most 50 MB in one bulk request');

  const reply = await connection.post('/email/bulk', json, plan.requestOptions('batch', bytes));
  if (reply instanceof CallError && !wasAnswered(reply)) {
    throw withSendId(
      reply.effect === 'none' ? reply : inDoubt(reply, plan, { stream, findable: sendId !== undefined }),
      sendId,
    );
  }
  const given = reply instanceof CallError ? undefined : withBulkId(reply.body);
  const body = isObject(given) ? given : {};
  const read = (name: string): string => (typeof body[name] === 'string' ? body[name] : '');
  return withSendId(
    { ...body, Id: read('Id'), Status: read('Status') || 'Accepted', SubmittedAt: read('SubmittedAt') },
    sendId,
  );
}
