import { describe, expect, it } from 'vitest';
import { githubPolicy, slackPolicy, stripePolicy } from 'got-through/policies';
import { asksToWait, finish, later, simulate } from '../support/simulation.js';

// The transport is in memory, and `baseUrl` is replaced, so no provider is ever reached.
const against = (policy, steps) => simulate(steps, { ...policy, baseUrl: 'http://api.test' });

describe('GitHub', () => {
  const spent = { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': String(Date.UTC(2026, 0, 1) / 1000 + 90) };

  it.each([
    ['Retry-After', '/issues', asksToWait(5, 403), 5000],
    ['a spent quota', '/issues', { status: 403, headers: spent }, 90_000],
    [
      'a secondary limit',
      '/issues',
      { status: 403, body: { message: 'You have exceeded a secondary rate limit.' } },
      60_000,
    ],
    ['a bare 429', '/issues', 429, 60_000],
    ['a limit inside a 200', '/graphql', { headers: spent, body: { errors: [{ type: 'RATE_LIMITED' }] } }, 90_000],
  ])('waits out %s', async (_name, path, step, wait) => {
    const { client, sentAt } = against(githubPolicy, [step, 201]);
    expect((await finish(client.post(path))).response.status).toBe(201);
    expect(sentAt()[1]).toBeGreaterThanOrEqual(wait);
    expect(sentAt()[1]).toBeLessThanOrEqual(wait + 1001);
  });

  it('does not retry a plain 403', async () => {
    const { client, requests } = against(githubPolicy, [
      { status: 403, headers: { 'x-ratelimit-remaining': '9' }, body: { message: 'Forbidden' } },
    ]);
    expect([(await finish(client.get('/user'))).error.status, requests.length]).toEqual([403, 1]);
  });

  it('does not repeat a mutation that partly ran', async () => {
    const { client, requests } = against(githubPolicy, [
      { body: { data: { a: 1 }, errors: [{ type: 'RATE_LIMITED' }] } },
    ]);
    await finish(client.post('/graphql'));
    expect(requests).toHaveLength(1);
  });

  it('keeps the quotas of search, GraphQL and core apart', async () => {
    const { client } = against(githubPolicy, [asksToWait(3000, 403), 200]);
    await finish(client.get('/search/issues'));
    const endings = await finish(['/search/users', '/graphql', '/repos/a/search'].map((path) => client.get(path)));
    expect(endings.map(({ error, response }) => error?.code ?? response.status)).toEqual(['PAUSED', 200, 200]);
  });
});

describe('Stripe', () => {
  it.each([
    [400, { 'stripe-should-retry': 'true' }, 4],
    [500, { 'stripe-should-retry': 'false' }, 1],
    [429, { 'stripe-should-retry': 'false' }, 1],
    [500, { 'idempotent-replayed': 'true' }, 1],
    [500, {}, 4],
    [409, {}, 4],
    [402, {}, 1],
  ])('sends a POST answered %i %j %i times, under one key', async (status, headers, count) => {
    const { client, requests } = against(stripePolicy, [{ status, headers }]);
    await finish(client.post('/v1/charges', { form: { amount: 1 } }));
    expect(requests).toHaveLength(count);
    expect([...new Set(requests.map((request) => request.headers['idempotency-key']))]).toEqual([
      expect.stringMatching(/^[\da-f-]{36}$/),
    ]);
  });

  it("names Stripe's code, but not its message", async () => {
    const { client } = against(stripePolicy, [
      { status: 402, body: { error: { code: 'card_declined', message: 'MARKER' } } },
    ]);
    const { error } = await finish(client.post('/v1/charges'));
    expect(error.message).toContain('402 Payment Required: card_declined.');
    expect(error.message).not.toContain('MARKER');
  });
});

describe('Slack', () => {
  it.each([
    ['channel_not_found', 'none'],
    ['internal_error', 'unknown'],
  ])('makes ok: false with %s an error of effect %s', async (reason, effect) => {
    const { client, requests } = against(slackPolicy, [{ body: { ok: false, error: reason } }]);
    const { error } = await finish(client.post('chat.postMessage'));
    expect(error).toMatchObject({ name: 'HttpError', effect, message: expect.stringContaining(reason) });
    expect(requests).toHaveLength(1);
  });

  it('pauses a throttled method, and no other', async () => {
    const { client, requests } = against(slackPolicy, [asksToWait(10), { body: { ok: true } }]);
    await finish([
      client.post('chat.postMessage'),
      later(5, () => client.post('chat.postMessage')),
      later(5, () => client.post('users.list')),
    ]);
    expect(requests.slice(1, 3)).toMatchObject([
      { path: '/users.list', at: 5 },
      { path: '/chat.postMessage', at: 10_001 },
    ]);
  });
});
