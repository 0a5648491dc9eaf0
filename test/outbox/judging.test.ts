// A try is judged by the calls that it made. No store has a part in that, so one is enough.
import { WebClient } from '@slack/web-api';
import { clientCredentials } from 'got-through/oauth';
import { slackPolicy, stripePolicy, webhookPolicy } from 'got-through/policies';
import Stripe from 'stripe';
import { expect, it } from 'vitest';
import { quick, scene, serve, times, until } from '../support/servers.js';
import { sendOne, sqliteDatabase } from './support/stores.js';

const once = { retry: false, pause: false, breaker: false };
const slack = { ...once, classify: slackPolicy.classify };
const post = { method: 'POST', body: '{}' };
const ignore = () => undefined;
const logger = { debug() {}, info() {}, warn() {}, error() {}, setLevel() {}, getLevel() {}, setName() {} };

/** The item after its first try. */
async function firstTry(steps, send, options = once, sender = {}) {
  const { client, server, requests } = await scene(steps, options);
  const outbox = await sendOne(sqliteDatabase(), { send: () => send(client, server), ...sender }, { schedule: ['1h'] });
  await until(() => outbox.eventsOf('a').length > 0);
  return { ...(await outbox.get('a')), requests };
}

it.each([
  [301, 'unknown'],
  [302, 'unknown'],
  [303, 'unknown'],
  [307, 'dead'],
  [308, 'dead'],
])('takes a write that is answered %i, and not followed, for %s', async (status, state) => {
  const steps = () => ({ status, headers: { location: '/sign-in' } });
  for (const send of [
    (client) => client.post('/', { maxRedirects: 0 }),
    (client) => client.put('/', { maxRedirects: 0 }).then(ignore),
    (client) => client.fetch('/', { ...post, redirect: 'manual' }),
  ])
    expect((await firstTry(steps, send)).state).toBe(state);
});

it('believes classify that a redirect or a conflict is a success', async () => {
  for (const status of [302, 409]) {
    const send = (client) => client.post('/', { maxRedirects: 0, classify: () => 'success' });
    expect((await firstTry([status], send)).state).toBe('delivered');
  }
});

it.each([
  ['returns the parsed body', (client) => client.fetch('/', post).then((response) => response.json())],
  ['returns { error }', (client) => client.fetch('/', post).then((response) => ({ error: {}, response }))],
  ['returns the body alone', (client) => client.post('/', { throwHttpErrors: false }).then(({ body }) => body)],
  ['swallows the error', (client) => client.post('/').catch(ignore)],
  ['throws an error of its own', (client) => client.post('/').catch(() => Promise.reject(new Error('No.')))],
  ['does not wait for its call', (client) => void client.post('/').catch(ignore)],
  ['does not wait for its fetch', (client) => void client.fetch('/', post)],
])('goes by the call of a sender that %s', async (_name, send) => {
  const fates = [];
  for (const status of [200, 429, 422, 500]) fates.push((await firstTry([{ status, body: {} }], send)).state);
  expect(fates).toEqual(['delivered', 'pending', 'dead', 'unknown']);
});

it.each([
  ['channel_not_found', 'dead'],
  ['ratelimited', 'pending'],
  ['internal_error', 'unknown'],
])("takes Slack's %s for %s, however it is called", async (error, state) => {
  for (const send of [
    (client) => client.post('/'),
    (client) => client.fetch('/', post),
    ({ fetch }, { url }) =>
      new WebClient('t', { fetch, logger, slackApiUrl: url, retryConfig: { retries: 0 } }).chat.postMessage({
        channel: 'C',
        text: 'Hi',
      }),
  ]) {
    const item = await firstTry([{ body: { ok: false, error } }], send, slack);
    expect([item.state, item.error.message]).toEqual([state, expect.stringContaining(error)]);
  }
});

it("tries again when Slack's SDK meets only 429s", async () => {
  const send = ({ fetch }, { url }) =>
    new WebClient('t', {
      fetch,
      logger,
      slackApiUrl: url,
      retryConfig: { retries: 1, minTimeout: 1 },
    }).chat.postMessage({ channel: 'C', text: 'Hi' });
  const item = await firstTry(() => ({ status: 429, headers: { 'retry-after': '0' } }), send, slack);
  expect([item.state, item.error.status]).toEqual(['pending', 429]);
});

it("tries again when Stripe's SDK is told to retry a 409, and keeps Stripe's code", async () => {
  const conflict = {
    status: 409,
    headers: { 'stripe-should-retry': 'true' },
    body: { error: { code: 'lock_timeout' } },
  };
  const send = ({ fetch }, { url }) => {
    const where = { protocol: 'http', host: '127.0.0.1', port: new URL(url).port };
    const stripe = new Stripe('sk', {
      httpClient: Stripe.createFetchHttpClient(fetch),
      maxNetworkRetries: 0,
      ...where,
    });
    return stripe.charges.create({ amount: 1 });
  };
  const item = await firstTry(() => conflict, send, { classify: stripePolicy.classify, retry: quick });
  expect([item.state, item.requests.length]).toEqual(['pending', 4]);
  expect(item.error.message).toContain('lock_timeout');
});

it.each([500, 'reset', { body: 'x'.repeat(100), fault: 'cut-body' }])(
  'tries again when a read fails before any write: %j',
  async (step) => {
    expect((await firstTry([step], (client) => client.get('/price').then(() => client.post('/')))).state).toBe(
      'pending',
    );
  },
);

it('tries again when a login fails before any write', async () => {
  const send = (client) => client.post('/login', { idempotent: true }).then(() => client.post('/'));
  expect((await firstTry([500], send)).state).toBe('pending');
});

const twice = (second) => (client) => client.post('/a', { json: 1 }).catch(() => second(client));

it.each([
  ['repeats its write', [429, 200], twice((client) => client.post('/a', { json: 1 }).then(ignore)), 'delivered'],
  ["returns a fallback's reply", [429, 200], twice((client) => client.post('/b')), 'delivered'],
  ["returns a fallback's Response", [500, 200], twice((client) => client.fetch('/b', post)), 'delivered'],
  ['logs its failure by a write', [429, 200], twice((client) => client.post('/log').then(ignore)), 'unknown'],
  ['sends another body', [429, 200], twice((client) => client.post('/a', { json: 2 }).then(ignore)), 'unknown'],
  ['reads after its failure', [500, 200], twice((client) => client.get('/status')), 'unknown'],
  ['fails to read after a PUT', [200, 404], (client) => client.put('/').then(() => client.get('/')), 'unknown'],
  ['is throttled after a PUT', [200, 429], (client) => client.put('/').then(() => client.post('/')), 'pending'],
  ['finds nothing to do', [404], (client) => client.get('/').catch(ignore), 'delivered'],
  ['passes over a failed read', [503], (client) => client.get('/').catch(ignore), 'unknown'],
  ['writes after a failed read', [503, 200], (client) => client.get('/').catch(() => client.post('/')), 'delivered'],
  [
    'leaves a body unread',
    [{ body: 'x', fault: 'stall-body' }],
    (client) => client.fetch('/', post).then(ignore),
    'delivered',
  ],
])('judges a sender that %s', async (_name, steps, send, state) => {
  expect((await firstTry(steps, send)).state).toBe(state);
});

const harmless = { idempotent: true, throwHttpErrors: false };
const foreign = () => Promise.reject(Object.assign(new Error('Lost.'), { code: 'ESOCKET' }));
const bytes = (client, byte) => client.post('/', { body: Buffer.from([byte]) }).then(ignore);

it.each([
  [
    'creates what it could not update',
    [404, 200],
    (client) =>
      client
        .put('/a', { json: 1 })
        .catch(() => client.post('/', { json: 1 }))
        .then(ignore),
    'delivered',
  ],
  ['deletes what is gone', [404], (client) => client.delete('/').catch(ignore), 'delivered'],
  ['sends other bytes', [429, 200], (client) => bytes(client, 1).catch(() => bytes(client, 2)), 'unknown'],
  [
    'reads after a harmless POST failed',
    [429, 200],
    (client) => client.post('/', harmless).then(() => client.get('/')),
    'pending',
  ],
  ['writes by GET', [500], (client) => client.get('/', { idempotent: false }), 'unknown'],
  ['swallows bad options', [200], (client) => client.post('/', { jsno: 1 }).catch(ignore), 'dead'],
  ["throws another client's error", [429], (client) => client.post('/').catch(foreign), 'unknown'],
  [
    'is sent on to sign in',
    [{ status: 303, headers: { location: '/login' } }, 401],
    (client) => client.post('/'),
    'unknown',
  ],
])('judges a sender that %s', async (_name, steps, send, state) => {
  expect((await firstTry(steps, send)).state).toBe(state);
});

it('does not take the login inside a call for the last call', async () => {
  const logins = await serve([{ body: { access_token: 't' } }]);
  const options = () => ({
    ...once,
    auth: clientCredentials({ tokenUrl: logins.url, clientId: 'a', clientSecret: 'b' }),
  });
  for (const send of [
    (client) => client.post('/', harmless).then(ignore),
    (client) => client.post('/').catch(() => Promise.reject(new Error('No.'))),
  ])
    expect((await firstTry([429], send, options())).state).toBe('pending');
});

it.each([
  ['may be the write', [500, 429], (client) => client.post('/', { idempotent: true }), 'unknown'],
  [
    'proves to be a login',
    [500, 200, 422],
    (client) => client.post('/', { idempotent: true }).then(() => client.post('/')),
    'dead',
  ],
])('repeats a harmless POST in doubt, and heeds at the end whether it %s', async (_name, steps, send, state) => {
  const { client, requests } = await scene(steps, once);
  await (await sendOne(sqliteDatabase(), () => send(client))).reaches('a', state);
  expect(requests.length).toBeGreaterThan(2);
});

it('does not park an item for the years that another item was told', async () => {
  const { client } = await scene([{ status: 429, headers: { 'retry-after': '315360000' } }]);
  await client.post('/').catch(ignore);
  const outbox = await sendOne(sqliteDatabase(), () => client.post('/'));
  await until(async () => (await outbox.get('a')).error);
  expect((await outbox.get('a')).dueAt - Date.now()).toBeLessThan(60_000);
});

it('repeats a keyed item that meets its own first try', async () => {
  const { client, requests } = await scene(['reset', 409, 409, 200], once);
  const send = (_data, { id }) => client.post('/', { idempotencyKey: id });
  await (await sendOne(sqliteDatabase(), { send, safeFor: '1d' })).reaches('a', 'delivered');
  expect(requests).toHaveLength(4);
});

it.each([
  [429, 'dead'],
  [503, 'unknown'],
])('does not wait ten years after a %i', async (status, state) => {
  const steps = [{ status, headers: { 'retry-after': '315360000' } }];
  expect((await firstTry(steps, (client) => client.post('/'), once, { safeFor: '36500d' })).state).toBe(state);
});

it("reads only the start of a webhook's reply", async () => {
  const policy = { ...webhookPolicy({ secret: 'whsec_c2VjcmV0' }), publicOnly: { allow: ['127.0.0.1/32'] } };
  const endless = { body: times(3, () => 'x'.repeat(1_000_000)).join(''), fault: 'stall-body' };
  const send = (client) => client.post('/', { ...policy, json: {} });
  const item = await firstTry([endless], send, once, { result: ({ body }) => body.length });
  expect(item).toMatchObject({ state: 'delivered', result: 1_000_000 });
});
