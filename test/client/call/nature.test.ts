import { Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { createClient, explainPolicy, retry } from '#src/index.js';
import { clientWith, failure, quick, scene, serve } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

const text = (body) => (body === undefined ? undefined : Buffer.from(body).toString());

describe('an idempotent function', () => {
  it.each([
    ['POST', true, 2],
    ['POST', undefined, 1],
    ['PUT', undefined, 2],
    ['PUT', false, 1],
  ])('is asked once about a %s, and with %s makes %i attempts', async (method, answer, count) => {
    const idempotent = vi.fn(() => answer);
    const { client, requests } = await scene([500, 200], { idempotent, beforeAttempt: () => undefined });
    await client.request('/', { method, throwHttpErrors: false });
    expect([requests.length, idempotent.mock.calls.length]).toEqual([count, 1]);
  });

  it.each([() => JSON.parse('{'), () => 'yes', () => null, async () => true, () => Promise.reject(new Error('late'))])(
    'fails the call before anything is sent: %s',
    async (idempotent) => {
      const { client, requests } = await scene([200], { idempotent });
      const error = await failure(client.post('/'));
      expect(error).toMatchObject({
        code: 'CALLBACK_FAILED',
        effect: 'none',
        message: expect.stringContaining('idempotent'),
      });
      expect(requests).toEqual([]);
    },
  );

  it('sees a body of text or bytes, as scope does, however it was given', async () => {
    const seen = [];
    const { client, server, requests } = await scene([200], {
      idempotent: ({ body }) => void seen.push(text(body)),
      scope: ({ body }) => String(text(body)),
    });
    await client.post('/', { form: { a: 1 } });
    for (const body of ['a=1', Buffer.from('a=1'), new URLSearchParams('a=1')]) {
      await client.fetch('/', { method: 'POST', body });
      await client.fetch(new Request(server.url, { method: 'POST', body }));
    }
    await client.post('/', { body: Readable.from(['a=1']) });
    await client.post('/', { body: () => 'a=1' });
    expect(seen).toEqual([...Array(7).fill('a=1'), undefined, undefined]);
    expect(Object.keys(client.stats())).toEqual(['a=1', 'undefined']);
    expect(requests.map(({ body }) => String(body))).toEqual(Array(9).fill('a=1'));
  });

  it("lets close wait, and an abort end the call, while a Request's body is read", async () => {
    const { client, server, requests } = await scene([201], { idempotent: () => true });
    const controller = new AbortController();
    const post = (signal?) => client.fetch(new Request(server.url, { method: 'POST', body: 'a', signal }));
    const calls = [post(), failure(post(controller.signal))];
    controller.abort('enough');
    await client.close();
    expect([(await calls[0]).status, await calls[1], requests.length]).toEqual([201, 'enough', 1]);
  });
});

describe('a read by POST', () => {
  const provider = { isRead: ({ body }) => body === 'read' };

  it('is retried, and its error speaks of no act', async () => {
    const { client } = await scene([408], { provider });
    const { message, effect, attempts } = await failure(client.post('/', { body: 'read' }));
    expect([attempts.length, effect, message.includes('acted')]).toEqual([4, 'none', false]);
  });

  it('evicts nothing from the cache, unlike a write that is safe to repeat', async () => {
    const { client } = await scene([{ body: 'a' }], { provider, cache: { ttl: '1h' }, idempotent: () => true });
    await client.get('/');
    await client.post('/', { body: 'read' });
    expect((await client.get('/')).cache).toBe('hit');
    await client.post('/', { body: 'write' });
    expect((await client.get('/')).cache).toBe('miss');
  });

  it.each([
    ['read', 2],
    ['write', 1],
  ])('lets retry() run a %s %i times', async (body, count) => {
    const { client, requests } = await scene([500], { provider, retry: false });
    await failure(retry(() => client.post('/', { body }), { ...quick, attempts: 2 }));
    expect(requests).toHaveLength(count);
  });

  it('has not acted because it was redirected', async () => {
    const { client } = await scene([{ status: 303, headers: { location: '/b' } }, 404], { provider });
    expect((await failure(client.post('/', { body: 'read' }))).effect).toBe('none');
  });
});

describe('the provider section', () => {
  it('hides a path if the callback that judges it fails', async () => {
    const { client } = await scene([200], { provider: { hasSecretPath: () => 'junk' } });
    expect((await failure(client.get('/MARKER'))).request.url).toMatch(/\d\/\{secret\}$/);
  });

  it("has timeouts that yield to the user's, in either order", async () => {
    const provider = { timeout: { attempt: '1m', total: '5m' } };
    const { client } = simulate(['stall'], { retry: false });
    const timeout = { attempt: '2s' };
    const clients = [{ provider }, { provider, timeout }].map((options) => client.extend(options));
    clients.push(client.extend({ timeout }).extend({ provider }));
    const endings = await finish(clients.map((each) => each.get('/')));
    expect(endings.map(({ at }) => Math.round(at / 1000))).toEqual([60, 2, 2]);
    expect(explainPolicy({ provider })).toContain('5 min');
  });

  it('refuses an origin that has a path', () => {
    expect(() => createClient({ provider: { origins: ['https://a.test/v1'] } })).toThrow(
      'provider.origins[0]: expected an origin',
    );
  });
});

it("gives a provider's anonymous host nothing that the client's beforeAttempt would add", async () => {
  const [home, other] = [await serve([200]), await serve([200])];
  const client = clientWith({
    baseUrl: home.url,
    provider: { origins: [home.url], anonymousOrigins: [other.url] },
    beforeAttempt: ({ headers }) => (headers['x-token'] = 'secret'),
  });
  for (const { url } of [home, other]) await client.post(url);
  expect([home, other].map(({ requests }) => requests[0].headers['x-token'])).toEqual(['secret', undefined]);
});
