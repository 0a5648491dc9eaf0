// Drawn senders meet drawn faults, while a worker loses its leases. The server's own record is the judge.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebClient } from '@slack/web-api';
import fc from 'fast-check';
import { createClient } from 'got-through';
import { slackPolicy } from 'got-through/policies';
import Stripe from 'stripe';
import { expect, it, onTestFinished } from 'vitest';
import { listen, until } from '../support/servers.js';
import { freezable, onEachStore, outboxAt } from './support/stores.js';

const seed = Number(process.env.PROPERTY_SEED ?? 21);
const count = Number(process.env.PROPERTY_RUNS ?? 250);
const lease = 600;
const logger = { debug() {}, info() {}, warn() {}, error() {}, setLevel() {}, getLevel() {}, setName() {} };
const ignore = () => undefined;
const isOver = ({ pending, sending }) => pending + sending === 0;

/** What the server does with a request: whether it acts, what it answers, and whether that leaves the client in doubt. */
const replies = {
  ok: { acts: true, status: 200 },
  'cut body': { acts: true, status: 200, isCut: true },
  throttled: { status: 429, headers: { 'retry-after': '0' } },
  'long wait': { status: 429, headers: { 'retry-after': '2' } },
  invalid: { status: 422 },
  'ok: false': { status: 200, body: { ok: false, error: 'no_such_channel' } },
  moved: { status: 307, headers: { location: '/sign-in' } },
  'signed out': { status: 302, headers: { location: '/sign-in' }, isUnclear: true },
  'fails before': { status: 500, isUnclear: true },
  'fails after': { acts: true, status: 502, isUnclear: true },
  'reset before': { isUnclear: true },
  'reset after': { acts: true, isUnclear: true },
};

/** Ways to make the one write. */
const writes = {
  post: ({ client, path, headers }) => client.post(path, { headers }),
  'no throw': ({ client, path, headers }) => client.post(path, { headers, throwHttpErrors: false }),
  fetch: ({ client, path, headers }) => client.fetch(path, { method: 'POST', headers }),
  stripe({ client, origin, id, headers }) {
    const fetch = (_url, init) => client.fetch(`${origin}/${id}/write`, init);
    const stripe = new Stripe('sk', { httpClient: Stripe.createFetchHttpClient(fetch), maxNetworkRetries: 0 });
    return stripe.charges.create({ amount: 1 }, { idempotencyKey: headers['idempotency-key'] ?? crypto.randomUUID() });
  },
  slack({ client, origin, id, headers }) {
    const options = {
      fetch: client.fetch,
      logger,
      headers,
      slackApiUrl: `${origin}/${id}/`,
      retryConfig: { retries: 0 },
    };
    return new WebClient('t', options).apiCall('write');
  },
};

/** What a sender does around its write. */
const shapes = {
  returns: (write) => write(),
  'returns nothing': (write) => write().then(ignore),
  'returns the body': (write) => write().then((reply) => reply.json?.() ?? reply.body),
  swallows: (write) => write().catch((error) => ({ error })),
  rethrows: (write) => write().catch(() => Promise.reject(new Error('It failed.'))),
  forgets: (write) => (void write().catch(ignore), sleep(20)),
  'reads first': (write, { client, id }) => client.get(`/${id}/read`).then(write),
  'logs in first': (write, { client, id }) => client.post(`/${id}/login`, { idempotent: true }).then(write),
  'reads after': (write, { client, id }) =>
    write()
      .then(ignore, ignore)
      .then(() => client.get(`/${id}/read`)),
  'logs after': (write, { client, id, headers }) =>
    write()
      .then(ignore, ignore)
      .then(() => client.post(`/${id}/log`, { headers }))
      .then(ignore),
};
const plainShapes = ['returns', 'returns nothing', 'swallows', 'rethrows'];

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const cases = fc.record({
  write: oneOf(writes),
  shape: oneOf(shapes),
  script: fc.array(oneOf(replies), { maxLength: 4 }),
  isSafe: fc.boolean(),
  retries: fc.boolean(),
});

function startServer(drawn, records) {
  return listen(
    createServer(async (request, response) => {
      const [, id, step] = request.url.split('/');
      await text(request).catch(ignore);
      const record = records[id];
      const reply = replies[drawn[id].script[record.requests++] ?? 'ok'];
      const key = `${step} ${request.headers['idempotency-key'] ?? record.requests}`;
      if (reply.acts && !record.keys.has(key)) record.acted.push(step);
      if (reply.acts) record.keys.add(key);
      record.isUnclear ||= reply.isUnclear === true;
      if (!reply.status) return void request.socket.destroy();
      const body = JSON.stringify(reply.body ?? (reply.acts ? { ok: true } : { error: {} }));
      response.writeHead(reply.status, {
        'content-type': 'application/json',
        'content-length': body.length,
        ...reply.headers,
      });
      if (reply.isCut) response.write('{', () => request.socket.destroy());
      else response.end(body);
    }),
  );
}

onEachStore((makeDatabase) => {
  it('says of each item only what the server did, and does nothing unsafe twice', { timeout: 600_000 }, async () => {
    const drawn = fc.sample(cases, { seed, numRuns: count });
    const records = drawn.map(() => ({ requests: 0, acted: [], keys: new Set(), isUnclear: false }));
    const origin = await startServer(drawn, records);
    const options = { baseUrl: origin, maxRedirects: 0, classify: slackPolicy.classify, breaker: false, pause: false };
    const retry = { backoff: { initial: 1, max: 5 } };
    const clients = [createClient({ ...options, retry: false }), createClient({ ...options, budget: false, retry })];
    onTestFinished(() => Promise.all(clients.map((client) => client.close())));
    const send = (id) => {
      const { write, shape, isSafe, retries } = drawn[id];
      const headers = isSafe ? { 'idempotency-key': `key-${id}` } : {};
      const context = { client: clients[Number(retries)], origin, id, path: `/${id}/write`, headers };
      return shapes[shape](() => writes[write](context), context);
    };
    const senders = { safe: { send, safeFor: '1h' }, unsafe: { send } };

    const database = await makeDatabase();
    const frozen = freezable(database);
    const [shaky, steady] = [outboxAt(frozen, senders, { lease, concurrency: 40 }), outboxAt(database, senders)];
    await Promise.all(drawn.map(({ isSafe }, id) => steady.add(isSafe ? 'safe' : 'unsafe', id, { id: `${id}` })));
    const breaches = new Map();
    const resent = new Set();
    const breach = (id, what) => breaches.set(what, [...(breaches.get(what) ?? []), id]);

    /** As the manual says: an item whose worker fell silent, and which the provider does not show, is resent. */
    async function operate() {
      for (const { id, error } of await steady.list({ state: 'unknown' })) {
        if (error.code !== 'LEASE_EXPIRED' || resent.has(id) || records[id].acted.length > 0) continue;
        resent.add(id);
        await steady.resolve(id, 'resend').catch(({ code }) => expect(code).toBe('WRONG_STATE'));
      }
    }

    shaky.start();
    await until(() => records.filter(({ requests }) => requests > 0).length > count / 2);
    frozen.frozen = true;
    steady.start();
    for (let turn = 0; turn < 40; turn++) await sleep(lease / 12).then(operate);
    frozen.frozen = false;
    await until(async () => isOver(await steady.counts()));
    await Promise.all([shaky.close(), steady.close()]);

    const fates = new Set();
    for (const [id, { isSafe, shape }] of drawn.entries()) {
      const { state, error } = await steady.get(`${id}`);
      const { acted, isUnclear } = records[id];
      const written = acted.filter((step) => step === 'write').length;
      const wasPutOff = [...shaky.events, ...steady.events].some(
        (event) => event.id === `${id}` && event.error?.code === 'LEASE_EXPIRED',
      );
      fates.add(state);
      if (state === 'delivered' && written === 0) breach(id, 'Delivered, but the server did not act');
      if (['dead', 'pending'].includes(state) && written > 0 && !isSafe) breach(id, `${state}, but the server acted`);
      if (written > 1) breach(id, 'The server acted twice');
      if (state === 'unknown' && !isUnclear && !wasPutOff && written === 0 && plainShapes.includes(shape))
        breach(id, `Unknown for no reason (${error.code})`);
    }
    if (breaches.size > 0)
      throw new Error(
        `Breached:\n${[...breaches].map(([what, ids]) => `${what}, ${ids.length} times, as in ${JSON.stringify(drawn[ids[0]])}`).join('\n')}`,
      );
    expect([...fates]).toEqual(expect.arrayContaining(['delivered', 'dead', 'unknown']));
  });
});
