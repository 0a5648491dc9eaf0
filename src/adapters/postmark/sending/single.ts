import type * as z from 'zod';
import { CallError } from '../../../index.js';
import { check } from '../fields/validate.js';
import type { Connection } from '../http/connection.js';
import { confirm } from './lost-reply/confirm.js';
import { inDoubt, wasAnswered } from './lost-reply/doubt.js';
import { record, prepareSend } from './message/pending-send.js';
import type { Checked } from './message/message.js';
import type { Plan } from './plan.js';
import { accepted, failed, withSendId, type BatchResult, type SendResult } from './results.js';
import { settle } from './lost-reply/settle.js';

export interface SingleRoute {
  readonly path: string;
  readonly schema: z.ZodType<Checked>;
}

export async function sendOne(
  connection: Connection,
  plan: Plan,
  { path, schema }: SingleRoute,
  message: unknown,
): Promise<SendResult> {
  const send = prepareSend(check(schema, message, 'message'), 'message', { ...plan.settings, sendId: plan.sendId });
  const post = async (): Promise<void> => {
    const reply = await connection.post(path, send.json, plan.requestOptions('single', send.json.length));
    if (reply instanceof CallError) record(send, wasAnswered(reply) ? accepted(undefined) : failed(reply));
    else record(send, accepted(reply.body));
  };

  await post();
  await settle(connection, plan, [send], post);
  if (send.result?.effect === 'applied' && send.result.MessageID === '') {
    await confirm(connection, plan, [send], Math.min(plan.settings.confirmFor, plan.remaining()));
  }

  const result = send.result as BatchResult;
  if (result.effect === 'applied') return result;
  const error = result.effect === 'none' ? result.error : inDoubt(result.error, plan, send);
  throw withSendId(error, send.sendId);
}
