import { describe, expect, it } from 'vitest';
import { times } from '../../support/servers.js';
import { advance, asksToWait, ending, finish, later, simulate } from '../../support/simulation.js';

const statsOf = (client) => client.stats()['http://api.test'];
const pausesFirst = (_request, index) => (index === 0 ? asksToWait(20) : 200);
const once = { retry: false, timeout: '1s' };
const as = (name) => ({ headers: { authorization: `Bearer ${name}` } });

/** Each makes a call for a customer. */
const ways = {
  authorization: (client, name) => client.get('/', as(name)),
  'x-api-key': (client, name) => client.get('/', { headers: { 'X-Api-Key': name } }),
  "a provider's own header": (client, name) => client.get('/', { headers: { 'X-Shopify-Access-Token': name } }),
  'a cookie': (client, name) => client.get('/', { headers: { cookie: `sid=${name}` } }),
  'the query': (client, name) => client.get('/', { query: { api_key: name } }),
  auth: (client, name) => client.get('/', { auth: { username: name, password: 'x' } }),
  'a new extension': (client, name) => client.extend({ auth: { bearer: name } }).get('/'),
  "an extension's bearer function": (client, name) => client.extend({ auth: { bearer: () => name } }).get('/'),
  fetch: (client, name) => client.fetch('/', as(name)),
};

describe.each(Object.entries(ways))('with a credential in %s', (_, call) => {
  it('a pause holds that customer alone, and shows no secret', async () => {
    const { client, events, requests } = simulate(pausesFirst, { ...once, auth: undefined });
    await finish(call(client, 'SECRET-ann'));
    await finish(call(client, 'SECRET-ann'));
    expect(requests).toHaveLength(1);
    expect((await finish(call(client, 'SECRET-bob'))).response.status).toBe(200);
    expect((await finish(client.get('/'))).response.status).toBe(200);

    const { credential } = events.find(({ type }) => type === 'pause');
    expect(statsOf(client)).toMatchObject({ pausedFor: 0, credentials: { [credential]: { pausedFor: 19_998 } } });
    expect(JSON.stringify([events, client.stats()])).not.toContain('SECRET');
  });
});

it.each(['x-request-id', 'idempotency-key', 'x-page-token', 'traceparent'])(
  'takes %s for no credential',
  async (name) => {
    const { client } = simulate(pausesFirst, once);
    await finish(client.get('/', { headers: { [name]: 'first' } }));
    expect((await finish(client.get('/', { headers: { [name]: 'second' } }))).error.code).toBe('PAUSED');
  },
);

it.each([
  ["the client's own credential is told to wait", as('own'), {}],
  ['a call repeats that credential', as('own'), as('own')],
  ['a scope callback groups the calls', { scope: () => 'all' }, as('ann')],
])('pauses every customer when %s', async (_, options, first) => {
  const { client } = simulate(pausesFirst, { ...once, ...options });
  await finish(client.get('/', first));
  expect((await finish(client.get('/', as('bob')))).error.code).toBe('PAUSED');
});

it('holds all customers while one after another is told to wait', async () => {
  const { client, requests } = simulate(({ at }) => (at < 20_000 ? asksToWait(Math.ceil(20 - at / 1000)) : 200));
  const endings = await finish(times(200, (index) => later(index * 20, () => client.get('/', as(index)))));
  expect(endings.filter(({ error }) => error)).toEqual([]);
  expect(requests.length - 200).toBeLessThanOrEqual(10);
});

it('soon lets the others go when three customers were told to wait at once by chance', async () => {
  const { client } = simulate((_request, index) => (index < 3 ? asksToWait(20) : 200), { retry: false });
  await finish(['ann', 'bob', 'cy'].map((name) => client.get('/', as(name))));
  expect((await finish(client.get('/', as('dee')))).at).toBeLessThan(1100);
});

it("opens a customer's own breaker, and not that of the route or the scope", async () => {
  const { client, events } = simulate(({ headers }) => (headers.authorization === 'Bearer ann' ? 500 : 200), once);
  const calls = times(100, (index) => ending(later(index * 5, () => client.get('/', as(index % 2 ? 'ann' : 'bob')))));
  await advance(600);
  expect((await Promise.all(calls)).filter(({ response }) => response)).toHaveLength(50);
  const [{ credential }] = events.filter(({ type }) => type === 'circuit');
  expect(statsOf(client)).toMatchObject({ breaker: 'closed', credentials: { [credential]: { breaker: 'open' } } });
  expect(statsOf(client).routes).toBeUndefined();
});

it('lets a new customer through when only one had called so far, and failed', async () => {
  const { client } = simulate(({ headers }) => (headers.authorization === 'Bearer ann' ? 500 : 200), once);
  await finish(times(40, (index) => later(index, () => client.get('/', as('ann')))));
  const endings = await finish(times(20, () => client.get('/', as('bob'))));
  expect(endings.filter(({ error }) => error)).toEqual([]);
});

it('spares a server that is down for all customers', async () => {
  const { client, requests } = simulate([502], once);
  await finish(times(500, (index) => later(index * 4, () => client.get('/', as(index)))));
  expect(requests.length).toBeLessThanOrEqual(30);
});
