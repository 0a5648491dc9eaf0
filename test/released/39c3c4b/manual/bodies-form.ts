import type { Client } from 'got-through';

declare const api: Client;

// tag=a&tag=b&metadata[plan]=team&items[0][price]=p1
await api.post('/orders', { form: { tag: ['a', 'b'], metadata: { plan: 'team' }, items: [{ price: 'p1' }] } });
