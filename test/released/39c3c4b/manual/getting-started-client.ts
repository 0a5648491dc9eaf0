import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

const server = await startFaultServer([503, 'reset', { body: { id: 7, name: 'Ada' } }]);
const api = createClient({ baseUrl: server.url, auth: { bearer: 'my-token' } });

const { body, attempts } = await api.get('/users/{id}', { params: { id: 7 } });
console.log(body, attempts.length); // { id: 7, name: 'Ada' } 3

await server.close();
