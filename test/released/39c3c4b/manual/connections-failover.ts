import { createClient } from 'got-through';

const api = createClient({
  baseUrl: 'https://eu.example.com/v1',
  failover: ['https://us.example.com/api/v1'],
});

const { url } = await api.get('/users/7'); // says which region answered
console.log(url);
