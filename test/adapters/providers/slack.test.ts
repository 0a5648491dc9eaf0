import { inspect } from 'node:util';
import { WebClient } from '@slack/web-api';
import { IncomingWebhook } from '@slack/webhook';
import { expect, it } from 'vitest';
import { openTelemetry } from 'got-through/otel';
import { slackPolicy } from 'got-through/policies';
import { startSdk } from '../../support/otel.js';
import { clientWith, failure } from '../../support/servers.js';
import { asksToWait, finish, later } from '../../support/simulation.js';
import { against, home, mockHosts } from './support.js';

const [api, files, hooks] = ['', 'files.', 'hooks.'].map((name) => `https://${name}slack.com`);
const ok = { body: { ok: true } };
const logger = { debug() {}, info() {}, warn() {}, error() {}, setLevel() {}, getLevel() {}, setName() {} };
const sdk = ({ fetch }, token, options = { slackApiUrl: `${home}/api/` }) =>
  new WebClient(token, { fetch, logger, retryConfig: { retries: 0 }, ...options });

it('takes both SDKs to their hosts', async () => {
  const requests = mockHosts([api, files, hooks], () => [
    200,
    { ok: true, upload_url: `${files}/upload/v1/abc`, file_id: 'F1' },
  ]);
  const client = clientWith(slackPolicy);
  await sdk(client, 'xoxb-1', {}).filesUploadV2({ file: Buffer.from('a'), filename: 'a.txt' });
  await new IncomingWebhook(`${hooks}/services/T1/B1/abc`, { fetch: client.fetch }).send('Hi');
  expect(requests.map(({ origin }) => origin)).toEqual([api, files, api, hooks]);
});

it.each([
  ['auth', { auth: { bearer: 'MARKER' } }],
  ['a function', { auth: { bearer: () => 'MARKER' } }],
  ['headers', { headers: { authorization: 'Bearer MARKER', 'x-key': 'MARKER' } }],
  ['the query', { query: { token: 'MARKER' } }],
  ['cookies', { cookies: { d: 'MARKER' } }],
  ['baseUrl', { baseUrl: `${api}/api?token=MARKER` }],
])('sends a token from %s for a private file, and not to a webhook', async (_name, options) => {
  const requests = mockHosts([files, hooks]);
  const client = clientWith({ ...slackPolicy, ...options });
  await client.get(`${files}/files-pri/T1-F1/a.txt`);
  await client.post(`${hooks}/services/T1/B1/abc`, { json: {}, headers: { 'x-own': '1' } });
  await client.fetch(`${hooks}/actions/T1/1/abc`, { method: 'POST' });
  expect(requests.map((request) => JSON.stringify(request).includes('MARKER'))).toEqual([true, false, false]);
  expect(requests[1].headers['x-own']).toBe('1');
});

it.each([
  `${hooks}/services/T1/B1/marker`,
  `${hooks}/marker.list`,
  `${files}/upload/v1/marker`,
  `${home}/commands/T1/1/marker`,
  `${home}/files-pri/T1-F1/marker.txt`,
])('shows the path of %s nowhere', async (url) => {
  const { origin } = new URL(url);
  const requests = mockHosts([origin], () => (requests.length === 1 ? [429, '', { 'retry-after': '0.001' }] : [500]));
  const { readSpans, readMetrics } = startSdk();
  const seen = [];
  const note = (...told) => String(seen.push(told));
  const link = () => ({ keyOf: (scope) => (note(scope), scope), publish: note, close() {} });
  const client = clientWith({
    ...slackPolicy,
    ...openTelemetry(),
    ...(origin === home && { baseUrl: `${home}/api` }),
    store: { name: 'noting', link },
    onEvent: note,
  });
  const errors = [];
  while (errors.at(-1)?.code !== 'CIRCUIT_OPEN' && errors.length < 50) errors.push(await failure(client.post(url)));
  expect(errors[0].message).toContain(`POST ${origin}/{secret} answered 500`);
  expect(errors.at(-1).code).toBe('CIRCUIT_OPEN');
  const spans = readSpans().map(({ name, attributes, status, events }) => [name, attributes, status, events]);
  const all = [errors, seen, client.stats(), spans, await readMetrics()];
  expect(inspect(all, { depth: null, maxArrayLength: null }).replaceAll(import.meta.url, '')).not.toContain('marker');
});

it.each([
  ['conversations.history', 2],
  ['users.lookupByEmail', 2],
  ['chat.getPermalink', 2],
  ['search.messages', 2],
  ['auth.test', 2],
  ['chat.postMessage', 1],
  ['slackLists.create', 1],
  ['conversations.open', 1],
  ['oauth.v2.access', 1],
  ['files.getUploadURLExternal', 1],
  ['something.new', 1],
])('after a 500, sends %s %i times', async (method, count) => {
  const { client, requests } = against(slackPolicy, [500, ok]);
  await finish(sdk(client, 'xoxb-1').apiCall(method, { text: 'Hi' }));
  expect(requests).toHaveLength(count);
});

it.each([
  [asksToWait(30), 30_000],
  [asksToWait(60), 60_000],
  [{ headers: { 'retry-after': '30' }, body: { ok: false, error: 'rate_limited' } }, 30_000],
])('waits out %j', async (step, wait) => {
  const { client, sentAt } = against(slackPolicy, [step, ok]);
  const { response } = await finish(sdk(client, 'xoxb-1').chat.postMessage({ channel: 'C1', text: 'Hi' }));
  expect([response.ok, sentAt()[1] > wait]).toEqual([true, true]);
});

it.each([
  ['the SDK', (client, token) => sdk(client, token).users.list()],
  ['a form', (client, token) => client.post('users.list', { form: { token } })],
  [
    'a Request',
    (client, token) =>
      client.fetch(new Request(`${home}/users.list`, { method: 'POST', body: new URLSearchParams({ token }) })),
  ],
  ['auth', (client, bearer) => client.extend({ auth: { bearer } }).post('users.list')],
  ['a function', (client, token) => client.post('users.list', { auth: { bearer: async () => token } })],
  ['team_id', (client, team_id) => client.post('users.list', { auth: { bearer: 'org' }, json: { team_id } })],
  ['a webhook', (client, token) => client.post(`/services/T1/B1/${token}`)],
])('holds one workspace and no other, known by %s, and names neither', async (_name, call) => {
  const { client, events } = against(slackPolicy, [asksToWait(30), ok]);
  const [, same, other] = await finish(
    ['MARKER1', 'MARKER1', 'MARKER2'].map((token, index) => later(index * 100, () => call(client, token))),
  );
  expect([same.at > 30_000, other.at < 1000, same.error, other.error]).toEqual([true, true, undefined, undefined]);
  expect(JSON.stringify([events, client.stats()])).not.toContain('MARKER');
});
