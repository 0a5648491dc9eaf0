import type { Client } from 'got-through';

declare const payments: Client;
declare const order: { id: string; cents: number };

await payments.post('/charges', { json: { amount: order.cents }, idempotencyKey: `order-${order.id}` });
