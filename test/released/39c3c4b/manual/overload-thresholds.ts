import { createClient } from 'got-through';

const api = createClient({ breaker: { failureRate: 0.3, minimumCalls: 50 } });
