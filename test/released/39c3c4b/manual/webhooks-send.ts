import { createClient } from 'got-through';
import { webhookPolicy } from 'got-through/policies';

declare const customer: { url: string; secret: string };
declare const event: { id: string; type: string };

const hooks = createClient(webhookPolicy({ secret: customer.secret }));
await hooks.post(customer.url, { json: event, idempotencyKey: event.id });
