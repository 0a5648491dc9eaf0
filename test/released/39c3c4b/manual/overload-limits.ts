import { createClient } from 'got-through';

// The breaker, the retry budget, pauses and learned limits are already on.
const api = createClient({
  baseUrl: 'https://api.example.com',
  rateLimit: { limit: 100, per: '1s' },
  concurrency: { limit: 20, queue: 500 },
});

await api.get('/prices', { hedge: { after: '200ms' } });
