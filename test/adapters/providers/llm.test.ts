import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { describe, expect, it } from 'vitest';
import { anthropicPolicy, openaiPolicy } from 'got-through/policies';
import { clientWith, failure, serve, times } from '../../support/servers.js';
import { asksToWait, finish, later } from '../../support/simulation.js';
import { against, home, minutes, mockHosts, trickling } from './support.js';

const ok = { body: { id: 'answer' } };
const messages = [{ role: 'user', content: 'Hi' }];
const options = ({ fetch }, baseURL) => ({ apiKey: 'sk-MARKER', fetch, baseURL, maxRetries: 0 });
const inTwenty = new Date(Date.UTC(2026, 0, 1) + 20_000).toISOString();

const providers = [
  {
    name: 'OpenAI',
    policy: openaiPolicy,
    origin: 'https://api.openai.com',
    ask: (client, model, more = {}, origin = home) =>
      new OpenAI(options(client, `${origin}/v1`)).chat.completions.create({ model, messages, ...more }),
    event: 'data: {"id":"piece"}\n\n',
    noCredit: { error: { type: 'insufficient_quota', code: 'project_spend_limit_exceeded', message: 'MARKER' } },
    spent: {
      'x-ratelimit-remaining-tokens': '0',
      'x-ratelimit-reset-tokens': '0m19.5s500ms',
      'x-ratelimit-remaining-requests': '9',
      'x-ratelimit-reset-requests': '6m0s',
    },
  },
  {
    name: 'Anthropic',
    policy: anthropicPolicy,
    origin: 'https://api.anthropic.com',
    ask: (client, model, more = {}, origin = home) =>
      new Anthropic({ ...options(client, origin), streamIdleTimeout: null }).messages.create({
        model,
        messages,
        max_tokens: 9,
        ...more,
      }),
    event: 'event: content_block_delta\ndata: {"type":"content_block_delta"}\n\n',
    noCredit: { error: { type: 'rate_limit_error', details: { error_code: 'enforced_spend_limit_reached' } } },
    spent: { 'anthropic-ratelimit-input-tokens-remaining': '0', 'anthropic-ratelimit-input-tokens-reset': inTwenty },
  },
];

describe.each(providers)('$name', ({ policy, origin, ask, event, noCredit, spent }) => {
  it('reaches its own host, unless baseUrl names another', async () => {
    const requests = mockHosts([origin], () => [200, ok.body]);
    expect((await ask(clientWith(policy), 'm', {}, origin)).id).toBe('answer');
    await failure(ask(clientWith({ ...policy, baseUrl: home }), 'm', {}, origin));
    expect(requests).toHaveLength(1);
  });

  it('waits nine minutes for an answer, after an overload too', async () => {
    const { client } = against(policy, [
      { status: 529, delay: minutes(0.5) },
      { ...ok, delay: minutes(9) },
    ]);
    expect((await finish(ask(client, 'm'))).response.id).toBe('answer');
  });

  it('lets a stream be silent for nine minutes at a time, for an hour', async () => {
    const client = trickling(
      policy,
      'text/event-stream',
      times(7, () => event),
      minutes(9),
    );
    const read = async () => {
      const pieces = [];
      for await (const piece of await ask(client, 'm', { stream: true })) pieces.push(piece);
      return pieces;
    };
    expect(await finish(read().then(({ length }) => length))).toEqual({ response: 7, at: minutes(72) + 1 });
  });

  it.each([
    [529, {}, 4],
    [500, {}, 4],
    [408, {}, 4],
    [409, {}, 4],
    [429, {}, 4],
    [400, {}, 1],
    [400, { 'x-should-retry': 'true' }, 4],
    [529, { 'x-should-retry': 'false' }, 1],
    [429, { 'x-should-retry': 'false' }, 1],
  ])('sends a request answered %i %j %i times', async (status, headers, count) => {
    const { client, requests } = against(policy, [{ status, headers }]);
    expect([(await finish(ask(client, 'm'))).error.status, requests.length]).toEqual([status, count]);
  });

  it('neither retries nor pauses when the credit is spent', async () => {
    const headers = { ...spent, 'retry-after': '20', 'x-should-retry': 'true' };
    const { client, sentAt } = against(policy, [{ status: 429, headers, body: noCredit }, ok]);
    expect((await finish(ask(client, 'm'))).error.status).toBe(429);
    await finish(ask(client, 'm'));
    expect(sentAt().map((at) => at < 100)).toEqual([true, true]);
  });

  it.each([
    ['a 429', { status: 429, headers: spent }, 20],
    ['a 429 that names a shorter wait', { status: 429, headers: { ...spent, 'retry-after': '3' } }, 3],
    ['a success', { ...ok, headers: spent }, 20],
    ['a stream', { headers: { ...spent, 'content-type': 'text/event-stream' } }, 20],
  ])('holds one model for the quota that %s shows spent', async (_name, step, seconds) => {
    const { client, events } = against(policy, [step, ok]);
    const [, same, other] = await finish(
      ['big', 'big', 'small'].map((model, index) => later(index * 100, () => ask(client, model))),
    );
    expect(same.at).toBeGreaterThanOrEqual(seconds * 1000);
    expect(same.at).toBeLessThan(seconds * 1000 + 1500);
    expect(other.at).toBeLessThan(300);
    expect(JSON.stringify([events, client.stats()])).not.toContain('MARKER');
  });

  it("opens one model's breaker, and serves another", async () => {
    let step = 529;
    const { client } = against(policy, () => step, { retry: false, breaker: { openFor: '1h' } });
    await finish(times(30, () => ask(client, 'big')));
    step = ok;
    const [big, small] = await finish([ask(client, 'big'), ask(client, 'small')]);
    expect([big.error.cause.cause.code, small.response.id]).toEqual(['CIRCUIT_OPEN', 'answer']);
  });
});

it.each([
  [openaiPolicy, '/v1/responses', {}, 2],
  [openaiPolicy, '/v1/embeddings', {}, 2],
  [openaiPolicy, '/v1/responses', { conversation: 'conv_1' }, 1],
  [openaiPolicy, '/v1/responses', { background: true }, 1],
  [openaiPolicy, '/v1/responses', { tools: [{ type: 'function' }, { type: 'mcp' }] }, 1],
  [openaiPolicy, '/v1/fine_tuning/jobs', {}, 1],
  [openaiPolicy, '/v1/threads/t/messages', {}, 1],
  [anthropicPolicy, '/v1/messages/count_tokens', {}, 2],
  [anthropicPolicy, '/v1/messages', { mcp_servers: [{}] }, 1],
  [anthropicPolicy, '/v1/messages/batches', {}, 1],
])('repeats only what leaves nothing behind: case %#', async (policy, path, fields, count) => {
  const { client, requests } = against(policy, [500, ok]);
  await finish(client.post(path, { json: { model: 'm', ...fields } }));
  expect(requests).toHaveLength(count);
});

it('retries a shorter timeout, and not one of ten minutes', async () => {
  const { client, requests } = against(anthropicPolicy, ['stall']);
  const { error, at } = await finish(client.post('/v1/messages', { json: {} }));
  expect([error.code, Math.round(at / 1000), requests.length]).toEqual(['ATTEMPT_TIMEOUT', 600, 1]);
  await finish(client.post('/v1/messages', { json: {}, timeout: { attempt: '20s' } }));
  expect(requests).toHaveLength(5);
});

it('keeps API keys apart', async () => {
  const { client } = against(anthropicPolicy, [asksToWait(30), ok]);
  const as = (key) => client.post('/v1/messages', { json: { model: 'm' }, headers: { 'x-api-key': key } });
  expect((await finish([as('one'), later(10, () => as('two'))]))[1].at).toBeLessThan(100);
});

it("keeps one model's pause from another's upload", async () => {
  const { url } = await serve(({ body }) => (body.includes('whisper-1') ? asksToWait(600) : ok));
  const client = clientWith({ ...openaiPolicy, baseUrl: url });
  const openai = new OpenAI(options(client, `${url}/v1`));
  const transcribe = (model) => openai.audio.transcriptions.create({ model, file: new File(['sound'], 'a.mp3') });
  expect((await failure(transcribe('whisper-1'))).status).toBe(429);
  expect((await transcribe('gpt-4o-transcribe')).id).toBe('answer');
  const paused = Object.entries(client.stats()).filter(([, { pausedFor }]) => pausedFor > 0);
  expect(paused.map(([scope]) => scope.split(' ')[1])).toEqual(['whisper-1']);
});
