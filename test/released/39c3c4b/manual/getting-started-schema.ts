import { createClient } from 'got-through';
import { startFaultServer } from 'got-through/testing';
import * as z from 'zod';

const server = await startFaultServer([{ body: { id: 7, name: 'Ada' } }, { body: { id: 8 } }]);
const api = createClient({ baseUrl: server.url });
const User = z.object({ id: z.number(), name: z.string() });

const { body } = await api.get('/users/7', { schema: User });
console.log(body.name); // Ada

await api.get('/users/8', { schema: User }).catch((error) => console.log(error.code)); // SCHEMA_MISMATCH

await server.close();
