import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';

const server = await startFaultServer([{ status: 201, delay: 500 }]);
const api = createClient({ baseUrl: server.url });

api.post('/orders', { json: { item: 'widget' } }).then(({ status }) => console.log(status)); // 201
await api.close();
await api.get('/orders').catch((error) => console.log(error.code)); // CLIENT_CLOSED

await server.close();
