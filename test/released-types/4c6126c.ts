// It compiles against release 4c6126c, and so must against every later one. Never edit it.
import type { CallError } from 'got-through';
import type { BatchResult, Message, Postmark } from 'got-through/postmark';

declare const postmark: Postmark, messages: Message[];

export const ids: string[] = [];
export const errors: CallError[] = [];
export const results: BatchResult[] = await postmark.sendEmailBatch(messages);

for (const result of await postmark.sendEmailBatch(messages)) {
  if ('MessageID' in result) ids.push(result.MessageID, result.SubmittedAt);
  else errors.push(result.error);
}
for (const result of await postmark.sendEmailBatchWithTemplates([])) {
  if (!('MessageID' in result)) errors.push(result.error);
  if (!('error' in result)) ids.push(result.MessageID.toUpperCase());
}
