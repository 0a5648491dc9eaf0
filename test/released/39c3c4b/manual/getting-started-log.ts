import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

const server = await startFaultServer([503, 404]);
const api = createClient({
  baseUrl: server.url,
  auth: { bearer: 'my-token' },
  onEvent: (event) => {
    if (event.type !== 'attempt' && event.type !== 'success') console.log(JSON.stringify(event));
  },
});

await api.get('/users', { query: { email: 'ada@example.com' } }).catch(() => {});

await server.close();
