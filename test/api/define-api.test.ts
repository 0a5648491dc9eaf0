import { inspect } from 'node:util';
import { HttpError, OptionsError } from 'got-through';
import { defineApi } from 'got-through/api';
import { expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { failure, quick, serve } from '../support/servers.js';

const Label = z.object({ id: z.coerce.string() });
const Page = z.object({ labels: z.array(Label), cursor: z.string().optional() });
const items = (page) => page.labels;

const createShipping = defineApi({
  options: { baseUrl: 'https://shipping.test/v2', headers: { 'x-version': '2' }, retry: quick },
  error: { schema: z.object({ code: z.string(), note: z.string().optional() }), code: ({ code }) => code },
  endpoints: {
    create: { route: 'POST /labels', json: z.object({ to: z.string(), size: z.number().default(1) }), reply: Label },
    get: { route: 'GET /labels/{id}', reply: Label, headers: { 'x-detail': 'full' } },
    void: { route: 'POST /labels/{id}/void', idempotent: true },
    logIn: { route: 'POST /login', form: z.object({ name: z.string().refine(async (name) => name !== 'root') }) },
    list: {
      route: 'GET /labels',
      query: z.object({ to: z.string().optional() }),
      reply: Page,
      items,
      next: ({ cursor }) => (cursor ? { query: { cursor } } : undefined),
    },
    search: {
      route: 'POST /labels/search',
      json: z.object({ text: z.string() }),
      reply: Page,
      items,
      next: ({ cursor }) => cursor && { json: { cursor } },
      idempotencyKey: true,
    },
    linked: { route: 'GET /linked', reply: z.array(Label), items: (page) => page },
  },
});

async function scene(steps, options = {}) {
  const { url, requests } = await serve(steps);
  const api = createShipping({ baseUrl: url, auth: { bearer: 'sk_secret' }, ...options });
  onTestFinished(api.client.close);
  return { api, requests, url };
}

async function idsOf(labels) {
  const ids = [];
  for await (const { id } of labels) ids.push(id);
  return ids;
}

it('sends what its schemas give, and resolves to the checked body', async () => {
  const { api, requests } = await scene([{ body: { id: 7, more: true } }]);
  expect(await api.create({ json: { to: 'Oslo' } })).toEqual({ id: '7' });
  expect(await api.logIn({ form: { name: 'a b' } })).toBeUndefined();
  expect(requests.map(({ method, url, body }) => [method, url, String(body)])).toEqual([
    ['POST', '/labels', '{"to":"Oslo","size":1}'],
    ['POST', '/login', expect.stringMatching(/^name=a(\+|%20)b$/)],
  ]);
});

it("lays a call's options over its endpoint's, and the user's over the definition's", async () => {
  const { api, requests } = await scene([{ body: { id: 7 } }], { headers: { 'x-shop': 'a' } });
  await api.get({ params: { id: 'a/b' }, headers: { 'x-call': '1' } });
  const sent = {
    authorization: 'Bearer sk_secret',
    'x-version': '2',
    'x-shop': 'a',
    'x-detail': 'full',
    'x-call': '1',
  };
  expect(requests).toMatchObject([{ url: '/labels/a%2Fb', headers: sent }]);
});

it('repeats only the writes that say that it is safe', async () => {
  const { api, requests } = await scene([500, 204, 500]);
  await api.void({ params: { id: 7 } });
  expect(await failure(api.create({ json: { to: 'Oslo' } }))).toMatchObject({ stopReason: 'unsafe' });
  expect(requests).toHaveLength(3);
});

it.each([
  ['create', { json: { to: 7 } }, 'json.to: Invalid input: expected string, received number'],
  ['create', undefined, 'json.to'],
  ['logIn', { form: { name: 'root' } }, 'form.name'],
  ['get', {}, 'params.id'],
  ['get', 7, 'expected an object of options'],
  ['get', { params: { id: 7 }, query: { a: 1 } }, 'query: is not taken'],
  ['get', { params: { id: 7 }, throwHttpErrors: false }, 'throwHttpErrors: cannot be set'],
  ['get', { id: 7 }, 'id: unknown option'],
])('sends nothing for %s(%j)', async (name, options, message) => {
  const { api, requests } = await scene([200]);
  const error = await failure(api[name](options));
  expect([error instanceof OptionsError, error.message, requests]).toEqual([
    true,
    expect.stringContaining(message),
    [],
  ]);
});

it('takes any Standard Schema, and shows no value that its message quotes', async () => {
  const validate = (value) => ({
    issues: [{ message: `Invalid card: Received "${value.card}"`, path: [{ key: 'card' }] }],
  });
  const api = defineApi({ endpoints: { pay: { route: 'POST /', json: { '~standard': { validate } } } } })();
  expect((await failure(api.pay({ json: { card: '4242' } }))).message).toMatch(/json\.card: Invalid card:?\.$/);
});

it('fails a reply that does not fit, and says that the server acted', async () => {
  const { api } = await scene([{ body: 'OK' }]);
  const error = await failure(api.create({ json: { to: 'Oslo' } }));
  expect([error.code, error.effect, createShipping.isError(error)]).toEqual(['SCHEMA_MISMATCH', 'applied', false]);
});

it.each([
  ['InvalidParameterCombination.NotFound', true],
  ['E40012', true],
  ['sk_live_4eC39HqLyjWDarjtT1zdp7dc', false],
])('shows the code %s in the message: %s', async (code, isShown) => {
  const { api } = await scene([{ status: 422, body: { code } }]);
  expect((await failure(api.get({ params: { id: 7 } }))).message.includes(code)).toBe(isShown);
});

it('gives an error its checked body and code, and keeps the rest of the body out of logs', async () => {
  const bodies = [{ code: 'bad_address', note: 'sk_secret' }, { code: 'key sk_secret is bad' }, '<h1>Bad</h1>'];
  const { api } = await scene((_request, index) => ({ status: 422, body: bodies[index % 3] }));
  const errors = [];
  for (let call = 0; call < 3; call++) errors.push(await failure(api.get({ params: { id: 7 } })));
  errors.push(await failure(idsOf(api.list())));
  expect(errors.map(createShipping.isError)).toEqual([true, true, false, true]);
  expect(errors[0]).toBeInstanceOf(HttpError);
  expect([errors[0].data, errors[0].stack]).toEqual([bodies[0], expect.stringContaining('bad_address')]);
  expect(inspect(errors, { depth: 9 }) + JSON.stringify(errors)).not.toContain('sk_secret');
  expect([errors[0], null, 'text'].map(defineApi({ endpoints: {} }).isError)).toEqual([false, false, false]);
});

it('pages by a cursor in the query, in the body, or by Link', async () => {
  const pages = [{ labels: [{ id: 1 }, { id: 2 }], cursor: 'b' }, { labels: [], cursor: 'c' }, { labels: [{ id: 3 }] }];
  const { api, requests } = await scene(({ url }, index) =>
    url.startsWith('/linked')
      ? { body: [{ id: index }], headers: url === '/linked' ? { link: '</linked?page=2>; rel=next' } : {} }
      : { body: pages[index % 3] },
  );
  expect(await idsOf(api.list({ query: { to: 'Oslo' } }))).toEqual(['1', '2', '3']);
  expect(await idsOf(api.search({ json: { text: 'a' }, idempotencyKey: 'k' }))).toEqual(['1', '2', '3']);
  expect(await idsOf(api.linked())).toEqual(['6', '7']);
  expect(requests[2].url).toBe('/labels?to=Oslo&cursor=c');
  const searches = requests.slice(3, 6);
  expect(searches.map(({ body }) => JSON.parse(body))).toEqual([
    { text: 'a' },
    ...[...'bc'].map((cursor) => ({ text: 'a', cursor })),
  ]);
  expect(new Set(searches.map(({ headers }) => headers['idempotency-key'])).size).toBe(3);
});

it('asks for a page only when it is needed, and finds a cursor in the body that leads in a loop', async () => {
  const { api, requests } = await scene([{ body: { labels: [{ id: 1 }], cursor: 'same' } }]);
  await api.search({ json: { text: 'a' } }).next();
  expect(requests).toHaveLength(1);
  expect((await failure(idsOf(api.search({ json: { text: 'a' } })))).code).toBe('PAGING_LOOP');
  expect(requests).toHaveLength(3);
});

it("takes the user's credential for that of the whole scope, and closes every method", async () => {
  const { api, url } = await scene([{ status: 429, headers: { 'retry-after': 50 } }]);
  await failure(api.get({ params: { id: 7 } }));
  expect(api.client.stats()[url].pausedFor).toBeGreaterThan(0);
  await api.client.close();
  expect((await failure(api.void({ params: { id: 7 } }))).code).toBe('CLIENT_CLOSED');
});

it.each([
  [{}, 'endpoints: expected'],
  [{ baseUrl: 'https://a.test', endpoints: {} }, 'baseUrl: is not a field'],
  [{ endpoints: { a: { route: '/labels' } } }, 'endpoints.a.route'],
  [{ endpoints: { client: { route: 'GET /' } } }, 'endpoints.client'],
  [{ endpoints: { a: { route: 'GET /', query: { page: 1 } } } }, 'endpoints.a.query: expected a zod'],
  [{ endpoints: { a: { route: 'GET /', next() {} } } }, 'endpoints.a.items'],
  [{ error: z.object({}), endpoints: {} }, 'error.schema'],
])('refuses a bad definition (%#)', (definition, message) => {
  expect(() => defineApi(definition)).toThrow(message);
});
