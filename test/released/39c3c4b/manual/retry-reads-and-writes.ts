import { createClient } from 'got-through';

const api = createClient({ baseUrl: 'https://api.example.com', retry: { attempts: 6, backoff: { initial: '1s' } } });

await api.get('/orders'); // Retried after a 500, a reset or a timeout.
await api.post('/orders', { json: { item: 'widget' } }); // Retried only if the server certainly did nothing.
await api.post('/orders', { json: { item: 'widget' }, idempotencyKey: true }); // Retried as the GET is.
