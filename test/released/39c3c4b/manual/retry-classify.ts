import { createClient } from 'got-through';

const api = createClient({
  classify: ({ status, headers }) => (status === 503 && headers['retry-after'] ? 'unavailable' : undefined),
});
