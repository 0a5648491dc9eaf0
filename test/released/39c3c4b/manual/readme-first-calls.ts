import { createClient } from 'got-through';

const api = createClient({ baseUrl: 'https://api.example.com/v1', auth: { bearer: process.env.API_TOKEN ?? '' } });

// Retries, Retry-After, a 30 s deadline and a breaker are already on.
const { body } = await api.get('/users/{id}', { params: { id: 7 } });

// A policy callback decides for itself. Attempts, the deadline and Retry-After still bind it.
await api.post('/orders', {
  json: { item: 'widget' },
  idempotencyKey: true,
  retry: ({ response }) => (response?.status === 409 ? { retry: true, wait: '2s' } : undefined),
});
