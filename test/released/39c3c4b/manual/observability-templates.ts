import { createClient } from 'got-through';
import { openTelemetry } from 'got-through/otel';

const api = createClient({ baseUrl: 'https://api.example.com', ...openTelemetry() });

await api.get('/users/{id}', { params: { id: 7 } }); // span: GET /users/{id}
await api.get('/orgs/42/users/{id}', { params: { id: 7 } }); // span: GET /orgs/{id}/users/{id}
await api.get('/users/7'); // span: GET
