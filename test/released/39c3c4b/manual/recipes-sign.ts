import { createHmac } from 'node:crypto';
import { createClient } from 'got-through';

declare const secret: string;

const api = createClient({
  beforeAttempt: ({ headers, body }) => {
    const time = String(Date.now());
    headers['x-timestamp'] = time;
    headers['x-signature'] = createHmac('sha256', secret)
      .update(time)
      .update(body ?? '')
      .digest('hex');
  },
});
