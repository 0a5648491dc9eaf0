import { CallError } from '../../../index.js';
import { check, invalid, isObject } from '../fields/validate.js';
import type { Connection } from '../http/connection.js';
import { inDoubt, wasAnswered } from './lost-reply/doubt.js';
import { toLetter } from './message/letter.js';
import { bulkRequest, mebibyte } from './message/message.js';
import { hasRoom, sendIdKey } from './message/metadata.js';
import type { Plan } from './plan.js';
import { withSendId } from './results.js';

/** A bulk request that Postmark accepted. `getBulkEmailStatus` follows it from here. */
export interface BulkResult {
  /** Empty only if the request was answered 200 without a readable id. */
  Id: string;
  Status: string;
  SubmittedAt: string;
  /** The id in the metadata that all its messages share. */
  sendId?: string;
}

/** A lost reply is not searched for: search cannot give back the request's `Id`, and its mail goes out slowly. */
export async function sendBulk(connection: Connection, plan: Plan, request: unknown): Promise<BulkResult> {
  const checked = check(bulkRequest, request, 'request');
  // Postmark lays each message's metadata over the shared fields, and the sum has the same limit.
  const fits = checked.Messages.every(({ Metadata }) => hasRoom({ ...checked.Metadata, ...Metadata }, sendIdKey));
  const { json, sendId } = toLetter(checked, 'request', { tag: plan.settings.tag && fits, sendId: plan.sendId });
  const bytes = Buffer.byteLength(json);
  if (bytes > 50 * mebibyte) throw invalid('request.Messages', 'expected at most 50 MB in one bulk request');

  const reply = await connection.post('/email/bulk', json, plan.requestOptions('batch', bytes));
  if (reply instanceof CallError && !wasAnswered(reply)) {
    throw withSendId(reply.effect === 'none' ? reply : inDoubt(reply, plan, sendId !== undefined), sendId);
  }
  const body = !(reply instanceof CallError) && isObject(reply.body) ? reply.body : {};
  const read = (name: string): string => (typeof body[name] === 'string' ? body[name] : '');
  return withSendId(
    { ...body, Id: read('Id'), Status: read('Status') || 'Accepted', SubmittedAt: read('SubmittedAt') },
    sendId,
  );
}
