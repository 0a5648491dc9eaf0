import type { Message, Postmark } from 'got-through/postmark';

declare const postmark: Postmark;
declare const messages: Message[];

for (const result of await postmark.sendEmailBatch(messages)) {
  if (result.effect === 'applied') console.log('sent', result.MessageID);
  else if (result.effect === 'none') console.log('not sent', result.error.message);
  else console.log('perhaps sent', result.sendId);
}
