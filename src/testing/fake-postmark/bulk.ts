import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { refusal, type Answer } from './answer.js';
import type { Mailbox } from './mailbox.js';

const labels = { Metadata: z.looseObject({}).nullish(), Headers: z.array(z.unknown()).nullish() };
const requestSchema = z.looseObject({ ...labels, Messages: z.array(z.looseObject(labels)).min(1) });

/** Unlike Postmark, it has delivered every message by the time it answers. */
export function sendBulk(mailbox: Mailbox, posted: unknown, dryRun: boolean): Answer {
  const { data, error } = requestSchema.safeParse(posted);
  if (error) return refusal(422, 403, `Invalid '${error.issues[0]?.path.join('.')}'.`);
  const { Messages, ...shared } = data;
  const messages = Messages.map((own) => ({
    ...shared,
    ...own,
    MessageStream: shared.MessageStream || 'broadcast',
    Metadata: { ...shared.Metadata, ...own.Metadata },
    Headers: [...(shared.Headers ?? []), ...(own.Headers ?? [])],
  }));
  const templated = Boolean(shared.TemplateId || shared.TemplateAlias);

  // One malformed message refuses them all. One whose recipients are suppressed only counts as failed.
  const trials = messages.map((message) => mailbox.accept(message, { templated, dryRun: true }));
  const fault = trials.find(({ ErrorCode }) => ErrorCode !== 0 && ErrorCode !== 406);
  if (fault) return refusal(422, fault.ErrorCode, fault.Message);
  for (const message of messages) mailbox.accept(message, { templated, dryRun });

  const receipt = { Id: randomUUID(), Status: 'Accepted', SubmittedAt: new Date().toISOString() };
  const FailedCount = trials.filter(({ ErrorCode }) => ErrorCode !== 0).length;
  const counts = { TotalMessages: messages.length, ReleasedCount: messages.length - FailedCount, FailedCount };
  const status = { ...receipt, ...counts, Status: 'Completed', PercentageCompleted: 100, Subject: shared.Subject };
  if (!dryRun) mailbox.bulkRequests.set(receipt.Id, status);
  return { status: 200, body: receipt };
}

export function bulkStatus(mailbox: Mailbox, id: string): Answer {
  const body = mailbox.bulkRequests.get(id);
  return body ? { status: 200, body } : refusal(404, 12, 'No such bulk request.');
}
