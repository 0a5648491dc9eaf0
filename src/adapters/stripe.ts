import * as z from 'zod';
import type { Classification, ClientOptions, Reply } from '../index.js';
import { errorCode } from './error-code.js';

const failure = z.object({ error: z.object({ type: errorCode, code: errorCode }) });

/**
 * Stripe's API. Each call has one idempotency key for all its attempts, so writes are retried safely.
 *
 * @example
 * const stripe = createClient({ ...stripePolicy, auth: { bearer: secretKey } });
 * await stripe.post('/v1/payment_intents', { form: { amount: 2000, currency: 'usd' } });
 */
export const stripePolicy: Readonly<ClientOptions> = {
  baseUrl: 'https://api.stripe.com',
  provider: {
    origins: [
      'https://api.stripe.com',
      'https://files.stripe.com',
      'https://connect.stripe.com',
      'https://meter-events.stripe.com',
    ],
    // Its SDK makes three attempts of 80 s.
    timeout: { attempt: '80s', total: '250s' },
    fields: 'indexed',
  },
  idempotencyKey: true,
  // An OAuth code that is used twice revokes the connection that it made.
  idempotent: ({ method, url }) =>
    method === 'POST' && /\/oauth\/token\/?$/.test(new URL(url).pathname) ? false : undefined,
  classify,
};

function classify({ status, headers, body }: Reply): Classification | undefined {
  if (status < 400) return undefined;
  const error = failure.safeParse(body).data?.error;
  const reason = error?.code ?? error?.type;
  const advice = headers['stripe-should-retry'];
  if (advice === 'true' || advice === 'false') return { reason, retry: advice === 'true' };
  // A stored failure is replayed for as long as the key is kept.
  if (headers['idempotent-replayed'] === 'true') return { reason, retry: false };
  return { reason, retry: status === 409 ? true : undefined };
}
