import { createClient } from 'got-through';
import { stripePolicy } from 'got-through/policies';

declare const secretKey: string;

const stripe = createClient({ ...stripePolicy, auth: { bearer: secretKey } });
await stripe.post('/v1/subscriptions', {
  form: { customer: 'cus_1', items: [{ price: 'price_1' }], metadata: { plan: 'team' }, expand: ['customer'] },
});
