import { isUnconfirmedSend, type Message, type Postmark } from 'got-through/postmark';

declare const postmark: Postmark;
declare const message: Message;
declare function checkLater(check: () => Promise<unknown>): void;

try {
  await postmark.sendEmail(message);
} catch (error) {
  if (!isUnconfirmedSend(error)) throw error;
  const { sendId, messageStream } = error;
  checkLater(() => postmark.findSent(sendId, { messageStream }));
}
