import { createClient } from 'got-through';

const docker = createClient({ baseUrl: 'http://localhost', socketPath: '/var/run/docker.sock' });

await docker.get('/containers/json');
