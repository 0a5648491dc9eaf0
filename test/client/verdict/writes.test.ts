import { expect, it } from 'vitest';
import { failure, scene, serve, until } from '../../support/servers.js';

const redirect = (status, location, delay?) => ({ status, headers: { location }, delay });
const busy = { status: 503, headers: { 'retry-after': '0' } };

it.each([408, 499, busy])(
  'sends a write once if it is answered %j, and does not say that nothing happened',
  async (step) => {
    const { client, requests } = await scene([step]);
    for (const method of ['POST', 'PATCH', 'LOCK'])
      expect(await failure(client.request('/', { method }))).toMatchObject({ effect: 'unknown', stopReason: 'unsafe' });
    expect(requests).toHaveLength(3);
    expect(await failure(client.put('/'))).toMatchObject({ effect: 'unknown', stopReason: 'attempts' });
  },
);

it('repeats such a write if classify knows that it did nothing', async () => {
  const { client } = await scene([408, busy, 200], {
    classify: ({ status }) => (status > 400 ? 'unavailable' : undefined),
  });
  expect((await client.post('/')).attempts).toHaveLength(3);
});

it.each([
  ['PATCH', {}, 302, '/'],
  ['PATCH', {}, 301, '/elsewhere'],
  ['DELETE', { idempotent: false }, 302, '/'],
])('does not send a %s %j again for a %i to %s', async (method, options, status, location) => {
  const { client, requests } = await scene([redirect(status, location)]);
  expect(await failure(client.request('/', { method, ...options }))).toMatchObject({
    code: 'BAD_REDIRECT',
    effect: 'unknown',
  });
  expect(requests).toHaveLength(1);
});

it('follows a 302 with a write that is safe to repeat', async () => {
  const { client, requests } = await scene([redirect(302, '/b'), 200]);
  await client.patch('/', { idempotencyKey: true });
  expect(requests.map(({ method, url }) => `${method} ${url}`)).toEqual(['PATCH /', 'PATCH /b']);
});

it('lets one copy of a hedged write follow a redirect that drops its key', async () => {
  const other = await serve([{ delay: 50 }]);
  const { client, requests } = await scene([redirect(307, other.url, 300)], { hedge: { after: 0 } });
  expect((await client.post('/', { idempotencyKey: true })).status).toBe(200);
  await until(() => requests.length === 2);
  expect(other.requests).toHaveLength(1);
});

it('does not take a write without its key to another origin after an attempt in doubt', async () => {
  const other = await serve([200]);
  const { client } = await scene(['reset', redirect(307, other.url)]);
  expect(await failure(client.post('/', { idempotencyKey: true }))).toMatchObject({
    code: 'BAD_REDIRECT',
    effect: 'unknown',
  });
  expect(other.requests).toEqual([]);
});

it.each([
  [['reset', 409, 200], true, 200],
  [[504, 423, 200], true, 200],
  [[409, 200], true, 409],
  [[429, 409, 200], true, 409],
  [['reset', 409, 200], false, 409],
])(
  'retries a conflict only if it may be with its own earlier attempt: %j, key %s',
  async (steps, idempotencyKey, status) => {
    const { client } = await scene(steps, { throwHttpErrors: false });
    expect((await client.put('/', { idempotencyKey })).status).toBe(status);
  },
);

it.each([
  ['Latin-1', '/m\xFCnchen?q=\xE9', '/m%FCnchen?q=%E9'],
  ['UTF-8', Buffer.from('/münchen').toString('latin1'), '/m%C3%BCnchen'],
])('follows a Location in %s byte for byte', async (_name, location, path) => {
  const { client, requests } = await scene([redirect(302, location), 200]);
  await client.get('/');
  expect(requests[1].url).toBe(path);
});
