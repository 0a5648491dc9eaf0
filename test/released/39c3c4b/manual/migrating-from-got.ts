import { createClient } from 'got-through';

// Was: got.extend({ prefixUrl: 'https://api.example.com', retry: { limit: 2 }, timeout: { request: 5000 } })
const api = createClient({ baseUrl: 'https://api.example.com', retry: { attempts: 3 }, timeout: { attempt: '5s' } });

// Was: await client.get('users', { searchParams: { page: 2 } }).json()
const { body } = await api.get('users', { query: { page: 2 } });
