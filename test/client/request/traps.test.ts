import { webhookPolicy } from 'got-through/policies';
import { expect, it } from 'vitest';
import { runScript } from '../../support/processes.js';
import { failure, scene } from '../../support/servers.js';
import { finish, simulate } from '../../support/simulation.js';

it.each([
  ['a POST runs on to a deadline that was set', 'post', { timeout: '60s' }, [12_000]],
  ['a patient POST runs on', 'post', { patient: true }, [12_000]],
  ['a GET is cut and retried', 'get', { timeout: '60s' }, [10_000, 1]],
  ['a keyed POST is cut and retried', 'post', { timeout: '60s', idempotencyKey: true }, [10_000, 1]],
  ["a POST is cut by the attempt's own limit", 'post', { timeout: { attempt: '10s', total: '60s' } }, [10_000]],
  ['a POST is cut by default', 'post', {}, [10_000]],
  ['a POST ends by its deadline', 'post', { timeout: '11s' }, [11_000]],
])('of 12 s, %s', async (_name, verb, options, durations) => {
  const { client } = simulate([{ delay: 12_000 }, 200], options);
  const { response, error } = await finish(client[verb]('/'));
  expect((response ?? error).attempts.map(({ duration }) => duration)).toEqual(durations);
  expect(response !== undefined).toBe(durations.length === 2 || durations[0] === 12_000);
});

it('retries a POST that has not left within the usual limit, whatever its deadline', async () => {
  const { client } = simulate([{ fault: 'refuse', delay: 50_000 }, 200], { timeout: '60s' });
  expect((await finish(client.post('/'))).response.attempts).toMatchObject([{ duration: 10_000 }, { status: 200 }]);
});

it('warns once of params that the path does not take, and shows no value', async () => {
  const { stdout } = await runScript(`
    import { createClient } from 'got-through';
    import { startFaultServer } from 'got-through/testing';
    process.on('warning', ({ message }) => console.log(message));
    const server = await startFaultServer([200]);
    const client = createClient({ baseUrl: server.url, params: { shop: 'a' } });
    await client.get('/users/{id}', { params: { id: 1, unset: undefined } });
    for (const page of [7001, 7002]) await client.get('/users/{id}', { params: { id: 1, page } });
    console.log(server.requests.at(-1).url);
    await server.close();`);
  expect(stdout).toMatch(/^got-through did not send params\.page: [^\n\d]* use query\.\n\/users\/1\n$/);
});

it("signs after the user's own hook, on each attempt, and names a signer that fails", async () => {
  const sign = ({ headers, attempt }) => void (headers['x-signature'] = `${headers['x-user']} ${attempt}`);
  const { client, requests } = await scene([503, 200], { provider: { sign } });
  await client.get('/', {
    beforeAttempt: ({ headers }) => Object.assign(headers, { 'x-user': 'ada', 'x-signature': 'mine' }),
  });
  expect(requests.map(({ headers }) => headers['x-signature'])).toEqual(['ada 1', 'ada 2']);
  const broken = { provider: { sign: () => Promise.reject(new Error('No key.')) } };
  expect((await failure(client.get('/', broken))).message).toContain('provider.sign');
});

it('does not sign the next page on another origin', async () => {
  const other = await scene([200]);
  const first = { headers: { link: `<${other.server.url}/2>; rel=next` } };
  const { client } = await scene([first], { provider: { sign: ({ headers }) => void (headers['x-signature'] = 's') } });
  for await (const { status } of client.paginate('/')) expect(status).toBe(200);
  expect(other.requests.map(({ headers }) => headers['x-signature'])).toEqual([undefined]);
});

it("keeps both a webhook's signature and the user's hook", async () => {
  const beforeAttempt = ({ headers }) => void (headers['x-user'] = 'ada');
  const policy = { ...webhookPolicy({ secret: 'whsec_c2VjcmV0' }), publicOnly: { allow: ['127.0.0.1/32'] } };
  const { client, requests } = await scene([200]);
  await client.extend({ beforeAttempt }).post('/', { ...policy, json: {} });
  await client.extend(policy).post('/', { beforeAttempt, json: {} });
  const both = { headers: { 'x-user': 'ada', 'webhook-signature': expect.stringMatching(/^v1,/) } };
  expect(requests).toMatchObject([both, both]);
});
