import { createClient } from 'got-through';
import { stripePolicy } from 'got-through/policies';
import Stripe from 'stripe';

declare const secretKey: string;

const { fetch } = createClient({ ...stripePolicy, timeout: { attempt: '30s', total: '80s' } });
const stripe = new Stripe(secretKey, { httpClient: Stripe.createFetchHttpClient(fetch), maxNetworkRetries: 0 });
