import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

const server = await startFaultServer(['reset', 201]);
const api = createClient({ baseUrl: server.url });

await api.post('/orders', { json: { item: 'widget' }, idempotencyKey: 'cart-42' });
console.log(server.requests.map(({ headers }) => headers['idempotency-key'])); // [ 'cart-42', 'cart-42' ]

await server.close();
