import { createClient } from 'got-through';
import { stripePolicy } from 'got-through/policies';
import Stripe from 'stripe';

declare const secretKey: string;

const { fetch } = createClient(stripePolicy);
const stripe = new Stripe(secretKey, { httpClient: Stripe.createFetchHttpClient(fetch), maxNetworkRetries: 0 });
