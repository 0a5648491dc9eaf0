import { createClient, type RetryPolicy } from 'got-through';

const onLock: RetryPolicy = ({ response, attempt }) =>
  response?.status === 423 ? { retry: true, wait: attempt * 500 } : undefined;

const notWhenLate: RetryPolicy = ({ remaining }) => (remaining < 1000 ? { retry: false } : undefined);

const api = createClient({ retry: { attempts: 6, policy: [notWhenLate, onLock] } });
