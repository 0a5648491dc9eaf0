import { createClient } from 'got-through';
import { redisStore } from 'got-through/redis';
import { createClient as createRedis } from 'redis';

const redis = await createRedis({ url: process.env.REDIS_URL }).on('error', console.error).connect();

const api = createClient({
  baseUrl: 'https://api.example.com',
  store: redisStore(redis, { prefix: 'billing' }),
  rateLimit: { limit: 100, per: '1s' },
});
