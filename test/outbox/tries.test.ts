import { inspect } from 'node:util';
import { retry } from 'got-through';
import { webhookPolicy } from 'got-through/policies';
import Stripe from 'stripe';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { clientWith, failure, scene, serve, times, until } from '../support/servers.js';
import { gate, onEachStore, outboxAt, sendOne } from './support/stores.js';

const once = { retry: false, pause: false, breaker: false };
const posting =
  (client, options = {}) =>
  (json, { signal }) =>
    client.post('/', { json, signal, ...options });

onEachStore((makeDatabase) => {
  /** Sends one item to a server that answers with `steps`. */
  async function play(steps, sender = {}, options?) {
    const { client, requests } = await scene(steps, once);
    const { send = posting, ...rest } = sender;
    return { requests, outbox: await sendOne(await makeDatabase(), { send: send(client), ...rest }, options) };
  }

  it('has "sending" in the store before the sender runs', async () => {
    const database = await makeDatabase();
    const watcher = outboxAt(database, {});
    let seen;
    const outbox = await sendOne(database, async () => void (seen = await watcher.get('a')));
    await outbox.reaches('a', 'delivered');
    expect(seen).toMatchObject({ state: 'sending', tries: 1 });
  });

  it.each([
    ['a 200', [200], 'delivered', 1],
    ['a 429, once it has passed', [429, 429, 200], 'delivered', 3],
    ['nothing but 429s', () => 429, 'dead', 4],
    ['a 422', [422], 'dead', 1],
    ['a 500', [500], 'unknown', 1],
    ['a 503', [503], 'unknown', 1],
    ['a reset', ['reset'], 'unknown', 1],
    ['a 200 whose body is cut', [{ body: 'x'.repeat(100), fault: 'cut-body' }], 'delivered', 1],
  ])('with no safeFor, after %s', async (_name, steps, state, tries) => {
    const { outbox, requests } = await play(steps);
    expect(await outbox.reaches('a', state)).toMatchObject({ tries });
    await outbox.close();
    expect(requests).toHaveLength(tries);
    expect(outbox.eventsOf('a')).toEqual([...times(tries - 1, () => 'retry'), state]);
  });

  it.each([
    ['a 500, then a 200', [500, 'reset', 200], 'delivered', 3],
    ['nothing but 500s', () => 500, 'unknown', 4],
    ['a 500, then only 429s', [500, 429, 429, 429], 'unknown', 4],
    ['a 500, then a rejection', [500, 401], 'unknown', 2],
    ['a rejection', [401], 'dead', 1],
    [
      'a 500 that asks for a wait past the safe time',
      [{ status: 500, headers: { 'retry-after': 7200 } }],
      'unknown',
      1,
    ],
  ])('with safeFor, after %s', async (_name, steps, state, tries) => {
    const { outbox, requests } = await play(steps, { safeFor: '1h' });
    expect(await outbox.reaches('a', state)).toMatchObject({ tries });
    expect(requests).toHaveLength(tries);
  });

  it('does not repeat an item whose safe time ran out while it waited', async () => {
    const database = await makeDatabase();
    const { client, requests } = await scene([500], once);
    const sender = { send: posting(client), safeFor: '1h' };
    const first = await sendOne(database, sender, { schedule: ['10m'] });
    await until(() => first.eventsOf('a').length > 0);
    await first.close();
    await database.sql('UPDATE got_through_outbox SET due_at = 0, first_tried_at = first_tried_at - 3600000');
    const second = outboxAt(database, { it: sender });
    second.start();
    expect(await second.reaches('a', 'unknown')).toMatchObject({ tries: 1, error: { status: 500 } });
    expect(requests).toHaveLength(1);
  });

  it("aborts a repeat when the safe time ends, so that the client's own retries cannot pass it", async () => {
    const database = await makeDatabase();
    const { client, requests } = await scene([500, 'stall'], { ...once, timeout: { attempt: '1h', total: '1h' } });
    const outbox = await sendOne(database, { send: posting(client), safeFor: '2s' });
    expect(await outbox.reaches('a', 'unknown')).toMatchObject({ tries: 2, error: { code: 'ABORTED' } });
    expect(requests).toHaveLength(2);
  });

  it.each([
    ['a verb', posting],
    ['fetch', (client) => () => client.fetch('/', { method: 'POST' })],
    ['throwHttpErrors: false', (client) => posting(client, { throwHttpErrors: false })],
    ['retry()', (client) => (data, context) => retry(() => posting(client)(data, context), { attempts: 1 })],
  ])('waits as long as the server asked, through %s', async (_name, send) => {
    const before = Date.now();
    const { outbox } = await play([{ status: 429, headers: { 'retry-after': 7200 } }], { send });
    await until(() => outbox.eventsOf('a').length > 0);
    const { state, dueAt, error } = await outbox.get('a');
    expect([state, error.status]).toEqual(['pending', 429]);
    expect(dueAt - before).toBeGreaterThanOrEqual(7_200_000);
    expect(dueAt - before).toBeLessThan(8_000_000);
  });

  it.each([
    [201, 'delivered'],
    [404, 'dead'],
    [502, 'unknown'],
    ['reset', 'unknown'],
  ])('takes a %s that fetch gives for %s', async (step, state) => {
    const { outbox } = await play([step], { send: (client) => () => client.fetch('/', { method: 'POST' }) });
    expect(await outbox.reaches('a', state)).toMatchObject({ tries: 1 });
  });

  it.each([
    [204, 'delivered', 1],
    [303, 'unknown', 4],
    [307, 'dead', 4],
    [404, 'dead', 4],
    [410, 'dead', 1],
  ])('takes a webhook that is always answered %i for %s', async (status, state, tries) => {
    const policy = { ...webhookPolicy({ secret: 'whsec_c2VjcmV0' }), publicOnly: { allow: ['127.0.0.1/32'] } };
    const send = (client) => posting(client, policy);
    const { outbox, requests } = await play(() => ({ status, headers: { location: '/login' } }), {
      send,
      safeFor: '1d',
    });
    expect(await outbox.reaches('a', state)).toMatchObject({ tries });
    expect(requests).toHaveLength(tries);
  });

  it.each([
    ['a refused connection', 'down', 'dead', 4],
    ['a declined card', 402, 'dead', 1],
    ['a rate limit', 429, 'dead', 4],
    ['a reset', 'reset', 'unknown', 1],
    ['a 500', 500, 'unknown', 1],
  ])("judges an SDK's error by the call under it: %s", async (_name, step, state, tries) => {
    const { server, client } = await scene(
      () => (typeof step === 'number' ? { status: step, body: { error: { message: 'sk_secret' } } } : step),
      once,
    );
    if (step === 'down') await server.down();
    const httpClient = Stripe.createFetchHttpClient(client.fetch);
    const stripe = new Stripe('sk_secret', {
      httpClient,
      maxNetworkRetries: 0,
      protocol: 'http',
      host: '127.0.0.1',
      port: new URL(server.url).port,
    });
    const item = await (
      await sendOne(await makeDatabase(), () => stripe.charges.create({ amount: 1 }))
    ).reaches('a', state);
    expect(item.tries).toBe(tries);
    expect(inspect(item)).not.toContain('sk_secret');
  });

  it('does not believe a wrapped error of a call that this try did not make', async () => {
    const cause = await failure((await scene([422])).client.post('/'));
    const outbox = await sendOne(await makeDatabase(), () =>
      Promise.reject(Object.assign(new Error('?', { cause }), { status: 422 })),
    );
    expect((await outbox.reaches('a', 'unknown')).error.code).toBe('SENDER_FAILED');
  });

  it("keeps the wait of a Response that is not the client's", async () => {
    const send = () => new Response('', { status: 503, headers: { 'retry-after': '600' } });
    const outbox = await sendOne(await makeDatabase(), { send, safeFor: '1h' });
    expect((await until(() => outbox.events.find(({ type }) => type === 'retry'))).wait).toBeGreaterThanOrEqual(
      600_000,
    );
  });

  it('lets go of the body of a Response that a sender returns', async () => {
    let cancelled = false;
    const outbox = await sendOne(
      await makeDatabase(),
      () => new Response(new ReadableStream({ cancel: () => void (cancelled = true) })),
    );
    await outbox.reaches('a', 'delivered');
    expect(cancelled).toBe(true);
  });

  it('tries a refused connection again, also through fetch', async () => {
    const server = await serve([200]);
    await server.down();
    const client = clientWith({ baseUrl: server.url, ...once });
    const send = () =>
      client.fetch('/', { method: 'POST' }).catch(async (error) => Promise.reject((await server.up(), error)));
    const outbox = await sendOne(await makeDatabase(), send);
    expect(await outbox.reaches('a', 'delivered')).toMatchObject({ tries: 2, error: { code: 'ECONNREFUSED' } });
  });

  it('does not repeat a sender whose first write went through before its second failed', async () => {
    const send = (client) => async () => void (await client.post('/charge'), await client.post('/ship'));
    const { outbox, requests } = await play([200, 429], { send });
    await outbox.reaches('a', 'unknown');
    expect(requests).toHaveLength(2);
  });

  it('repeats a sender that only read before its write was throttled', async () => {
    const send = (client) => async () => void (await client.get('/price'), await client.post('/charge'));
    const { outbox } = await play([200, 429, 200, 200], { send });
    expect(await outbox.reaches('a', 'delivered')).toMatchObject({ tries: 2 });
  });

  it.each([
    [{ method: 'GET' }, 'dead'],
    [{ method: 'POST', idempotent: true }, 'unknown'],
  ])('does not take a read or a login with an unusable reply for a delivery: %j', async (options, state) => {
    const send = (client) => () => client.request('/', { ...options, schema: z.number() });
    const { outbox } = await play([{ body: 'free' }], { send });
    expect(await outbox.reaches('a', state)).toMatchObject({ error: { code: 'SCHEMA_MISMATCH' } });
  });

  it.each([
    ['an Error', () => Object.assign(new TypeError('key sk_secret'), { code: 'sk_secret', effect: 'none' })],
    ['text', () => 'sk_secret'],
    ['nothing', () => undefined],
  ])('takes %s that is not ours for unknown, and keeps nothing that it says', async (_name, make) => {
    const thrown = make();
    const outbox = await sendOne(await makeDatabase(), () => {
      throw thrown;
    });
    const item = await outbox.reaches('a', 'unknown');
    await outbox.close();
    expect(item.error.code).toBe('SENDER_FAILED');
    expect(inspect([item, outbox.events], { depth: 9 })).not.toContain('sk_secret');
    expect(outbox.events.find(({ type }) => type === 'unknown').cause).toBe(thrown);
  });

  it('keeps the last error of a dead item, with no secret', async () => {
    const secrets = { auth: { bearer: 'sk_secret' }, query: { key: 'sk_secret' } };
    const { outbox } = await play([{ status: 400, body: 'bad sk_secret' }], {
      send: (client) => posting(client, secrets),
    });
    const item = await outbox.reaches('a', 'dead');
    expect(item.error).toMatchObject({ name: 'HttpError', status: 400, message: expect.stringContaining('400') });
    expect(inspect([item, outbox.events], { depth: 9 })).not.toContain('sk_secret');
  });

  it.each([
    ['breaker', 'CIRCUIT_OPEN', 500, { breaker: { consecutiveFailures: 1, openFor: '1h', maxOpenFor: '1h' } }],
    ['pause', 'PAUSED', { status: 429, headers: { 'retry-after': 3600 } }, { pause: { max: '1h' } }],
  ])('uses up no try on a call that the %s refused', async (_name, code, step, options) => {
    const { client, requests } = await scene([step], { retry: false, ...options });
    await failure(client.post('/'));
    const outbox = await sendOne(await makeDatabase(), posting(client), { schedule: [] });
    await until(async () => (await outbox.get('a')).error);
    const { dueAt, ...item } = await outbox.get('a');
    expect(item).toMatchObject({ state: 'pending', tries: 0, error: { code } });
    expect(dueAt - Date.now()).toBeGreaterThan(1_000_000);
    expect(requests).toHaveLength(1);
  });

  it('asks find again after a miss, a failure and an empty list, and then knows', async () => {
    const answers = [
      () => Promise.reject(new Error('Search is down.')),
      () => ({ status: 200, headers: {}, attempts: [], body: [] }),
      () => ({ found: true }),
    ];
    const asked = [];
    const find = (data, { id }) => answers[asked.push([id, data]) - 1]();
    const { outbox, requests } = await play([500], { find });
    await outbox.reaches('a', 'delivered');
    await outbox.close();
    expect(asked).toEqual(times(3, () => ['a', { order: 7 }]));
    expect(outbox.eventsOf('a')).toEqual(['unknown', 'delivered']);
    expect(requests).toHaveLength(1);
  });

  it('lets resolve win over a search that is under way', async () => {
    const search = gate();
    let asked = false;
    const { outbox } = await play([500], { find: () => ((asked = true), search.opened) });
    await until(() => asked);
    await outbox.resolve('a', 'dead');
    search.open(true);
    await new Promise(setImmediate);
    await outbox.close();
    expect((await outbox.get('a')).state).toBe('dead');
  });
});
