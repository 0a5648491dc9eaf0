import { createClient } from 'got-through';

const api = createClient({ baseUrl: 'https://api.example.com', maxResponseBytes: 500_000_000 });
const { body } = await api.get('/export');
