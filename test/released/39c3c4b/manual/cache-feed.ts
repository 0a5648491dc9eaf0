import { createClient } from 'got-through';

const feeds = createClient({ cache: { ttl: '1d', staleIfError: '7d' } });
const { body, cache } = await feeds.get('https://example.com/feed.xml');
