import { createClient } from 'got-through';

const api = createClient({
  idempotent: ({ method, url }) => (method === 'POST' && url.endsWith('/search')) || undefined,
});
