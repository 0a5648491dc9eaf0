// The process that the demo kills. It puts three receipts in an outbox, and begins to send them.
import { createOutbox, postmarkSender, sqliteStore } from 'got-through/outbox';
import { createPostmark } from 'got-through/postmark';

const [path = '', baseUrl, ...subjects] = process.argv.slice(2);
const postmark = createPostmark({ serverToken: 'demo-token', baseUrl });
const senders = { receipt: postmarkSender(postmark) };
// A short lease keeps the demo short: it is how long the next process waits before it takes over.
const outbox = createOutbox({ store: sqliteStore(path), senders, concurrency: 1, lease: '1s' });

for (const Subject of subjects) {
  const message = { From: 'shop@example.com', To: 'ada@example.com', Subject, TextBody: 'Thank you.' };
  await outbox.add('receipt', message, { id: Subject });
}
outbox.start();
