import { createClient } from 'got-through';
import { clientCredentials } from 'got-through/oauth';

const api = createClient({
  baseUrl: 'https://api.example.com',
  auth: clientCredentials({
    tokenUrl: 'https://login.example.com/oauth/token',
    clientId: 'orders-service',
    clientSecret: process.env.CLIENT_SECRET ?? '',
    scope: 'orders:read',
  }),
});
