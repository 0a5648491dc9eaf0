import { expect, it } from 'vitest';
import { finish, later, simulate } from '../../support/simulation.js';

const tokensOf = (requests) => requests.map(({ headers }) => headers.authorization.replace('Bearer ', ''));
const never = () => new Promise(() => {});

it('is asked before each attempt, after a refresh too', async () => {
  const tokens = ['old', 'new', 'newer'];
  const { client, requests } = simulate([401, 500, 200], { auth: { bearer: () => tokens.shift() } });
  await finish(client.get('/'));
  expect(tokensOf(requests)).toEqual(['old', 'new', 'newer']);
});

it('never goes back to the refused token, if the function keeps none', async () => {
  const { client, requests } = simulate([401, 500, 200], {
    auth: { bearer: ({ refresh }) => (refresh ? 'new' : 'old') },
  });
  await finish(client.get('/'));
  expect(tokensOf(requests)).toEqual(['old', 'new', 'new']);
});

it('does not give a late 401 the token of a refresh that has been overtaken', async () => {
  let token = 'old';
  const bearer = ({ refresh }) => (refresh ? (token = 'new') : token);
  const { client, requests } = simulate([401, { status: 401, delay: 100 }, 200], { auth: { bearer } });
  await finish([client.get('/'), client.get('/'), later(50, () => (token = 'newer'))]);
  expect(tokensOf(requests)).toEqual(['old', 'old', 'new', 'newer']);
});

it.each([
  ['auth.bearer', { auth: { bearer: never } }],
  ['auth.bearer', { auth: { bearer: ({ refresh }) => (refresh ? never() : 'a') } }],
  ['beforeAttempt', { beforeAttempt: never }],
  ['body', { method: 'PUT', body: never }],
  ['retry.policy', { retry: never }],
])('ends a stream, which has no deadline, whose %s never answers', async (_name, options) => {
  const { client } = simulate([401]);
  const [{ error, at }] = await finish([client.stream('/', options), client.close()]);
  expect(error.stopReason).toBe('deadline');
  expect(at).toBeLessThanOrEqual(30_001);
});
