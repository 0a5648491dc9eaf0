import { createClient } from 'got-through';
import * as z from 'zod';

const User = z.object({ id: z.number(), name: z.string() });
const api = createClient({ baseUrl: 'https://api.example.com/v1', timeout: { attempt: '3s', total: '10s' } });

const { status, headers, url, body, attempts } = await api.get('/users/{id}', { params: { id: 7 }, schema: User });
console.log(body.name);
