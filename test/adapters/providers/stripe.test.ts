import fc from 'fast-check';
import Stripe from 'stripe';
import { expect, it } from 'vitest';
import { stripePolicy } from 'got-through/policies';
import { clientWith, failure, serve } from '../../support/servers.js';
import { finish } from '../../support/simulation.js';
import { against, mockHosts } from './support.js';

const origins = ['api', 'files', 'connect', 'meter-events'].map((name) => `https://${name}.stripe.com`);
const sdk = (fetch, options = {}) =>
  new Stripe('sk_test_1', { httpClient: Stripe.createFetchHttpClient(fetch), maxNetworkRetries: 0, ...options });
const atHome = { host: 'api.test', port: 80, protocol: 'http' };

it('takes the SDK to each of its hosts', async () => {
  const requests = mockHosts(origins, ({ path }) => [200, path.endsWith('/pdf') ? '%PDF' : { id: 'x' }]);
  const stripe = sdk(clientWith(stripePolicy).fetch);
  await stripe.files.create({ purpose: 'dispute_evidence', file: { data: Buffer.from('a'), name: 'a.txt' } });
  expect(await new Response(await stripe.quotes.pdf('qt_1')).text()).toBe('%PDF');
  await stripe.oauth.token({ grant_type: 'authorization_code', code: 'ac_1' });
  await stripe.v2.billing.meterEventStream.create({ events: [] });
  expect(requests.map(({ origin }) => origin)).toEqual([origins[1], origins[1], origins[2], origins[3]]);
});

it("gives its key to Stripe's hosts, and to no other", async () => {
  const requests = mockHosts(origins);
  const client = clientWith({ ...stripePolicy, auth: { bearer: 'sk_1' } });
  await client.get('https://files.stripe.com/v1/files/file_1/contents');
  for (const url of ['http://files.stripe.com/', 'https://files.stripe.com:444/', 'https://files.stripe.com@a.test/'])
    expect((await failure(client.get(url))).code).toBe('INVALID_OPTIONS');
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer sk_1']);
});

it.each([14_000, 70_000])('waits for a payment that takes %i ms', async (delay) => {
  const { client, requests } = against(stripePolicy, [{ delay, body: { id: 'pi_1' } }, 409]);
  const paying = sdk(client.fetch, atHome).paymentIntents.create({ amount: 1, currency: 'usd' });
  expect([(await finish(paying)).response.id, requests.length]).toEqual(['pi_1', 1]);
});

it.each(['/oauth/token', '/oauth/token/', '/oauth/token?a=b'])(
  'does not use an OAuth code twice at %s',
  async (path) => {
    const { client, requests } = against(stripePolicy, ['reset']);
    const { error } = await finish(client.post(path, { form: { code: 'ac_1' } }));
    expect([error.stopReason, requests.length]).toEqual(['unsafe', 1]);
  },
);

it('writes forms and queries as the SDK does', async () => {
  const server = await serve([200]);
  const client = clientWith({ ...stripePolicy, baseUrl: server.url });
  const sent = [];
  const stripe = sdk(async (_url, init) => (sent.push(init.body), Response.json({})), atHome);
  const key = fc.string({ minLength: 1, unit: fc.constantFrom(...'ab_ &=é') });
  const scalar = fc.oneof(
    fc.string({ unit: 'grapheme' }),
    fc.integer(),
    fc.boolean(),
    fc.date({ noInvalidDate: true }),
  );
  const { branch } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, scalar, fc.constantFrom(null, undefined), tie('branch')),
    branch: fc.oneof(fc.array(tie('value'), { maxLength: 3 }), fc.dictionary(key, tie('value'), { maxKeys: 3 })),
  }));
  const pairs = (text) => [...new URLSearchParams(text)];
  for (const fields of fc.sample(fc.dictionary(key, fc.oneof(scalar, branch)), { seed: 1, numRuns: 100 })) {
    await stripe.customers.create({ expand: ['x'], ...fields });
    await client.post(server.url, { form: { expand: ['x'], ...fields }, query: { expand: ['x'], ...fields } });
    const { body, url } = server.requests.at(-1);
    expect(pairs(String(body))).toEqual(pairs(sent.at(-1)));
    expect(pairs(url.slice(1))).toEqual(pairs(sent.at(-1)));
  }
});

it('still repeats a name that ends in brackets, and leaves out a null that is not nested', async () => {
  const server = await serve([200]);
  const client = clientWith({ ...stripePolicy, baseUrl: server.url, query: { expand: ['a', 'b'] } });
  await client.post('/', { form: { 'expand[]': ['a', 'b'], description: null }, query: { expand: ['c'] } });
  const [{ body, url }] = server.requests;
  expect([String(body), url].map(decodeURIComponent)).toEqual(['expand[]=a&expand[]=b', '/?expand[0]=c']);
});
