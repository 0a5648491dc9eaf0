import { createClient, type ClientOptions } from 'got-through';
import * as z from 'zod';

const Failure = z.object({ error: z.enum(['over_quota', 'bad_address']), wait_ms: z.number().optional() });
const Label = z.object({ id: z.string() });

const shippingPolicy: ClientOptions = {
  baseUrl: 'https://shipping.example.com/v2',
  idempotencyKey: true,
  idempotencyHeader: 'X-Request-Key',
  classify: ({ body }) => {
    const { data } = Failure.safeParse(body);
    if (!data) return undefined;
    return {
      verdict: data.error === 'over_quota' ? 'throttled' : 'rejected',
      reason: data.error,
      retryAfter: data.wait_ms,
    };
  },
};

export function createShipping(token: string, options: ClientOptions = {}) {
  const client = createClient({ ...shippingPolicy, auth: { bearer: token } }).extend(options);
  return {
    createLabel: async (address: string) => (await client.post('/labels', { json: { address }, schema: Label })).body,
  };
}
