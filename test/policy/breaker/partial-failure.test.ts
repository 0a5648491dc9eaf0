import { expect, it } from 'vitest';
import { parsePolicy } from '#src/index.js';
import { times, word } from '../../support/servers.js';
import { advance, ending, finish, later, simulate } from '../../support/simulation.js';

const statsOf = (client) => client.stats()['http://api.test'];
const reportsFail = ({ path }) => (path.startsWith('/users') ? 200 : 500);
const inTurn = (count, start, gap = 5) => finish(times(count, (index) => later(index * gap, () => start(index))));
const failures = (endings) => endings.filter(({ error }) => error);

it("opens a route's own breaker when it fails among others that do not, and says so", async () => {
  const { client, events, requests } = simulate(reportsFail, { retry: false });
  const endings = await inTurn(100, (index) => client.get(`/${index % 2 ? 'users' : 'reports'}/${index}`));
  expect(failures(endings)).toHaveLength(50);
  expect(requests).toHaveLength(70);
  expect(endings[98].error.message).toContain('the circuit breaker of GET /reports/{id} is open');
  expect(statsOf(client)).toMatchObject({ breaker: 'closed', routes: { 'GET /reports/{id}': 'open' } });
  expect(events.filter(({ type }) => type === 'circuit')).toMatchObject([
    { state: 'open', method: 'GET', route: '/reports/{id}' },
  ]);
});

it('keeps the methods of a path apart', async () => {
  const { client } = simulate(({ method }) => (method === 'POST' ? 500 : 200));
  await inTurn(30, () => client.post('/a'), 1);
  expect((await finish(client.get('/a'))).response.status).toBe(200);
});

it.each([
  ['one route', (index) => `/reports/${index}`],
  ['a few routes', (index) => `/${word(index % 3)}`],
  ['names under one path', (index) => `/reports/${word(index)}/summary`],
])('lets a burst to a new route through, when all that was called so far was %s, and failed', async (_name, pathOf) => {
  const { client } = simulate(reportsFail, { retry: false });
  await inTurn(60, (index) => client.get(pathOf(index)));
  expect(statsOf(client).breaker).toBe('open');
  expect(failures(await finish(times(50, (index) => client.get(`/users/${index}`))))).toEqual([]);
  expect(statsOf(client).breaker).toBe('closed');
});

it.each([503, 'refuse'])('sees at once that all routes fail by %s', async (step) => {
  const { client, requests } = simulate([step], { retry: false });
  await inTurn(150, (index) => client.get(`/${word(index % 50)}`));
  expect(requests).toHaveLength(20);
});

it('is not opened by quick failures that overtake slow successes', async () => {
  const { client, events } = simulate((_request, index) => (index % 2 ? 502 : { delay: 500 }), { retry: false });
  await finish(times(200, () => client.get('/')));
  expect(events.filter(({ type }) => type === 'circuit')).toEqual([]);
});

it('needs a longer run where failures are common', async () => {
  const { client } = simulate((_request, index) => (index < 100 && index % 4 === 3 ? 200 : 502), { retry: false });
  await inTurn(130, () => client.get('/'));
  expect(statsOf(client).breaker).toBe('closed');
  await inTurn(30, () => client.get('/'));
  expect(statsOf(client).breaker).toBe('open');
});

it.each([503, 'stall'])('probes at most 2 s apart, through an outage of %s', async (step) => {
  const { client } = simulate(({ at }) => (at < 40_000 ? step : 200), { retry: false });
  const endings = await inTurn(450, () => client.get('/'), 100);
  expect(failures(endings.slice(421))).toEqual([]);
});

it.each([{ timeout: 50 }, { timeout: { attempt: 50 } }])(
  "takes a call's own short %j for no evidence",
  async (options) => {
    const { client } = simulate([{ delay: 100 }], { retry: false });
    expect(failures(await inTurn(100, () => client.get('/', options)))).toHaveLength(100);
    expect(statsOf(client)).toEqual({ breaker: 'closed', tokens: 100, pausedFor: 0, inFlight: 0, queued: 0 });
  },
);

it("takes a call's own limit for evidence if it is ample", async () => {
  const { client } = simulate(['stall'], { retry: false });
  await inTurn(20, () => client.get('/', { timeout: '3s' }));
  expect(statsOf(client).breaker).toBe('open');
});

it("does not let an impatient client's timeouts stop a patient one", async () => {
  const { client } = simulate([{ delay: 100 }], { retry: false });
  const impatient = client.extend({ timeout: 50 });
  await finish(times(20, () => impatient.get('/')));
  const [refused, patient] = await finish([impatient.get('/'), client.get('/')]);
  expect([refused.error.code, patient.response.status]).toEqual(['CIRCUIT_OPEN', 200]);
});

it('keeps the meaning of thresholds in a policy file: the whole scope, and probes up to 30 s apart', async () => {
  const { client, events } = simulate(
    reportsFail,
    parsePolicy('{"version":1,"retry":false,"breaker":{"consecutiveFailures":3}}'),
  );
  await inTurn(3, () => client.get('/reports'));
  expect((await finish(client.get('/users'))).error.code).toBe('CIRCUIT_OPEN');
  for (let probe = 0; probe < 6; probe++)
    await Promise.all([later(30_000, () => ending(client.get('/reports'))), advance(30_001)]);
  expect(events.flatMap(({ openFor }) => openFor ?? [])).toEqual(
    [1, 2, 4, 8, 16, 30, 30].map((seconds) => seconds * 1000),
  );
});

it('leaves retries for a healthy route while another mostly fails', async () => {
  let hiccups = 0;
  const script = ({ path }, index) => (path === '/users' ? (hiccups-- > 0 ? 503 : 200) : index % 4 ? 500 : 200);
  const { client } = simulate(script);
  await inTurn(600, () => client.get('/reports'), 20);
  hiccups = 15;
  expect(failures(await finish(times(15, () => client.get('/users'))))).toEqual([]);
});

it('closes as soon as a server that froze for a moment answers what was sent after the failures', async () => {
  const frozen = ({ at }) => ({ delay: at >= 1000 && at < 1650 ? 1750 - at : 100 });
  const { client, events } = simulate(frozen, { timeout: { attempt: 500 } });
  expect(failures(await inTurn(1000, () => client.get('/'))).length).toBeLessThan(40);
  expect(events.flatMap(({ state }) => state ?? [])).toEqual(['open', 'closed']);
});
