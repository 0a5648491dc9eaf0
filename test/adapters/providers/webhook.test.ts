import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { Webhook } from 'standardwebhooks';
import { expect, it } from 'vitest';
import { webhookPolicy } from 'got-through/policies';
import { clientWith, failure, quick, serve } from '../../support/servers.js';
import { asksToWait, finish, later } from '../../support/simulation.js';
import { against } from './support.js';

const [secret, older] = ['new', 'old'].map((word) => `whsec_${Buffer.from(word.repeat(11)).toString('base64')}`);
const loopback = { publicOnly: { allow: ['127.0.0.0/8'] }, retry: quick };
const sender = (given = secret) => clientWith({ ...webhookPolicy({ secret: given }), ...loopback });
const verify = (key, { body, headers }) => new Webhook(key).verify(body, headers, { jsonParse: false });

it('signs each attempt under one id, for each secret', async () => {
  const { url, requests } = await serve([500, 'reset', 204]);
  await sender([secret, older]).post(url, { json: { name: 'Zoë' }, idempotencyKey: 'evt_1' });
  expect(requests.map(({ headers }) => headers['webhook-id'])).toEqual(['evt_1', 'evt_1', 'evt_1']);
  for (const request of requests) for (const key of [secret, older]) verify(key, request);
  expect(() => verify('whsec_AAAA', requests[0])).toThrow('No matching signature');
});

it('signs text, bytes and what fetch sends, and takes a secret for one call', async () => {
  const { url, requests } = await serve([{ body: 'OK', headers: { 'content-type': 'application/json' } }]);
  const client = sender();
  await client.post(url, { body: 'é', headers: { 'Webhook-Id': 'own' } });
  await client.post(url, { body: Uint8Array.of(0xff, 0) });
  await client.post(url, { body: '', idempotencyKey: false });
  await client.fetch(new Request(url, { method: 'POST', body: '{}' }));
  await sender(older).post(url, { ...webhookPolicy({ secret }), ...loopback, json: {} });
  for (const request of requests) verify(secret, request);
  const ids = requests.map(({ headers }) => headers['webhook-id']);
  expect([ids[0], new Set(ids).size]).toEqual(['own', 5]);
});

it('does not send again what was answered 2xx with a broken body', async () => {
  const { url, requests } = await serve([{ body: 'x'.repeat(100), fault: 'cut-body' }]);
  const client = clientWith({ ...webhookPolicy({ secret }), publicOnly: loopback.publicOnly });
  expect(await failure(client.post(url, { json: {} }))).toMatchObject({ effect: 'applied' });
  expect(requests).toHaveLength(1);
});

it('stamps each attempt with its own time', async () => {
  const { client, requests } = against(webhookPolicy({ secret }), [asksToWait(5), 200]);
  await finish(client.post('/', { json: {} }));
  const [first, second] = requests.map(({ headers }) => headers);
  expect([second['webhook-timestamp'] - first['webhook-timestamp'], second['webhook-id']]).toEqual([
    5,
    first['webhook-id'],
  ]);
});

it.each([
  [410, 'rejected', 1],
  ...[301, 302, 303, 304, 307, 400, 401, 404, 409, 425, 501].map((status) => [status, 'unavailable', 1]),
  [408, 'uncertain', 1],
  [429, 'throttled', 4],
  [500, 'uncertain', 4],
])('fails on a %i as %s, after %i attempts, and hides the path', async (status, verdict, count) => {
  const { client, requests, events } = against(webhookPolicy({ secret }), [{ status, headers: { location: '/b' } }]);
  const { error } = await finish(client.post('/MARKER', { json: {} }));
  expect([error.status, error.attempts.at(-1).verdict, requests.length]).toEqual([status, verdict, count]);
  expect(inspect([error, events, client.stats()], { depth: null })).not.toContain('MARKER');
});

it("keeps one endpoint's trouble from another on its host", async () => {
  const { client } = against(webhookPolicy({ secret }), [asksToWait(20), 200]);
  const [, other] = await finish([client.post('/a', { json: 1 }), later(5, () => client.post('/b', { json: 1 }))]);
  expect([other.response.status, other.at]).toEqual([200, 6]);
});

it('refuses an address that is not public, and a body that it cannot sign', async () => {
  const { url, requests } = await serve([200]);
  const guarded = clientWith(webhookPolicy({ secret }));
  expect((await failure(guarded.post(url, { json: {} }))).code).toBe('ADDRESS_REFUSED');
  for (const body of [Readable.from(['a']), new Blob(['a']), undefined]) {
    const { effect, cause } = await failure(sender().post(url, { body }));
    expect([effect, cause.message]).toEqual(['none', expect.stringContaining('needs json, text or bytes')]);
  }
  expect(requests).toEqual([]);
});

it.each([[undefined], [''], ['whsec_'], ['whsec_MARKER!'], ['whsk_MARKER'], [[]], [[secret, 'MARKER MARKER']], [7]])(
  'refuses the secret %j without quoting it',
  async (given) => {
    const error = await failure(Promise.resolve().then(() => webhookPolicy({ secret: given })));
    expect([error.name, error.issues[0].path]).toEqual(['OptionsError', expect.stringMatching(/^secret/)]);
    expect(inspect(error)).not.toContain('MARKER');
  },
);
