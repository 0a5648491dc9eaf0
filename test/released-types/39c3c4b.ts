// It compiles against release 39c3c4b, and so must against every later one. Never edit it.
import type { Message, Postmark } from 'got-through/postmark';
import type { Models } from 'postmark';

declare const postmark: Postmark, messages: Message[];

const results = await postmark.sendEmailBatch(messages);
export const official: Models.MessageSendingResponse[] = results;
export const ids: string[] = results.map(({ MessageID }) => MessageID);
export const rows: Array<{ effect: string; MessageID: string; inactiveRecipients: string[] }> = results;
export const codes = results.map((result) => (result.effect === 'applied' ? result.MessageID : result.error.code));
