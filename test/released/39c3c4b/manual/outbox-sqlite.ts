import type { Client } from 'got-through';
import { createOutbox, postmarkSender, sqliteStore } from 'got-through/outbox';
import type { Message, Postmark } from 'got-through/postmark';

type Order = { id: number; amount: number };
declare const postmark: Postmark, payments: Client, order: Order, message: Message;

const outbox = createOutbox({
  store: sqliteStore('outbox.db'),
  senders: {
    receipt: postmarkSender(postmark),
    charge: {
      send: (order: Order, { id, signal }) => payments.post('/charges', { json: order, idempotencyKey: id, signal }),
      safeFor: '24h', // the provider keeps keys for a day
    },
  },
});
outbox.start();
process.once('SIGTERM', () => void outbox.close());

await outbox.add('receipt', message, { id: `receipt-${order.id}` });
