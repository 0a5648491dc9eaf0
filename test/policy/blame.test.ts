// The right party is blamed, nothing that is learned outlives its cause, and every wait is bounded.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { times } from '../support/servers.js';
import { asksToWait, finish, later, simulate } from '../support/simulation.js';

const statsOf = (client) => client.stats()['http://api.test'];
const failures = (endings) => endings.filter(({ error }) => error);
const steadily = (count, gap, start) => times(count, (index) => later(index * gap, () => start(index)));

it.each(['refuse', 503, 429, asksToWait(20)])(
  'learns nothing from %j at an origin that a redirect led to',
  async (step) => {
    const away = { status: 302, headers: { location: 'http://files.test/' } };
    const { client } = simulate(({ host, path }) => (host === 'files.test' ? step : path === '/users' ? 200 : away));
    const files = steadily(150, 40, (index) => client.get(`/files/${index}`));
    const users = (await finish([...steadily(12, 500, () => client.get('/users')), ...files])).slice(0, 12);
    expect(users.map(({ response, at }) => [response?.status, at % 500])).toEqual(times(12, () => [200, 1]));
  },
);

it('learns no limit from short timeouts that binds calls with more time', async () => {
  const { client } = simulate([{ delay: 3000 }]);
  await finish(times(6, () => client.get('/slow', { timeout: 500 })));
  const endings = await finish(times(40, () => client.get('/slow', { timeout: '20s' })));
  expect(new Set(endings.map(({ at }) => at))).toEqual(new Set([3500]));
});

it('does not take one slow reply for the time that its route needs', async () => {
  const { client } = simulate((_request, index) => ({ delay: index === 0 ? 3000 : 5 }), { concurrency: { limit: 2 } });
  await finish(client.post('/graphql'));
  expect(failures(await finish(times(20, () => client.post('/graphql', { timeout: '2s' }))))).toEqual([]);
});

it('retries again as soon as the budget shows tokens', async () => {
  let step = (index) => (index % 5 ? 500 : 200);
  const { client, requests } = simulate((_request, index) => step(index));
  await finish(steadily(200, 10, () => client.get('/')));
  step = () => 200;
  await finish(steadily(100, 10, () => client.get('/')));
  const next = requests.length;
  step = (index) => (index === next ? 503 : 200);
  expect((await finish(client.get('/'))).response.attempts).toHaveLength(2);
});

it('shows nothing in stats() once trouble has gone, even if no call comes', async () => {
  const { client } = simulate(({ path }) => (path === '/quota' ? 429 : 500), { retry: false });
  await finish(steadily(60, 5, (index) => client.get(index % 2 ? '/quota' : '/broken')));
  expect(statsOf(client)).toHaveProperty('learned');
  await finish(later(60_000, () => {}));
  expect(statsOf(client)).toEqual({ breaker: 'closed', tokens: 100, pausedFor: 0, inFlight: 0, queued: 0 });
});

it('lets routes take turns in a queue', async () => {
  const { client } = simulate([200], { rateLimit: { limit: 10, per: '1s' } });
  const [person] = await finish([
    later(500, () => client.get('/me')),
    ...times(200, (id) => client.get(`/export/${id}`)),
  ]);
  expect(person.at).toBeLessThan(1100);
});

it('refuses calls before a queue fills a small heap', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--max-old-space-size=128',
    '--import',
    'tsx',
    'test/support/long-queue.ts',
  ]);
  const { queued, codes } = JSON.parse(stdout);
  expect(codes).toEqual(['QUEUE_FULL']);
  expect(queued).toSatisfy((count) => count > 10_000 && count < 30_000);
});
