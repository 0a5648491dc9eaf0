import { createClient } from 'got-through';

const api = createClient({
  baseUrl: 'https://api.example.com',
  scope: ({ headers }) => `tenant ${headers['x-tenant']}`,
  rateLimit: { limit: 10, per: '1s' },
});

await api.get('/reports', { headers: { 'x-tenant': 'acme' } });
console.log(api.stats()); // { 'tenant acme': { breaker: 'closed', tokens: 100, pausedFor: 0, inFlight: 0, queued: 0 } }
