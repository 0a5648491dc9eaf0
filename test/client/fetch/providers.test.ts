import Anthropic from '@anthropic-ai/sdk';
import { Octokit } from '@octokit/rest';
import { WebClient } from '@slack/web-api';
import OpenAI, { toFile } from 'openai';
import { expect, it } from 'vitest';
import { anthropicPolicy, githubPolicy, openaiPolicy, slackPolicy } from 'got-through/policies';
import { scene } from '../../support/servers.js';

const messages = [{ role: 'user', content: 'Hi' }];
const events = (body) => ({ body, headers: { 'content-type': 'text/event-stream' } });

/** A policy for a server that first cuts the connection, then answers 529, then gives `reply`. */
async function troubled(policy, reply) {
  const { baseUrl, retry, ...rest } = policy;
  const { client, server, requests } = await scene(['reset', 529, reply], rest);
  return { fetch: client.fetch, url: server.url, requests };
}

it('brings a stream to the OpenAI SDK', async () => {
  const { fetch, url } = await troubled(openaiPolicy, events('data: {"id":"a"}\n\ndata: [DONE]\n\n'));
  const { chat } = new OpenAI({ fetch, baseURL: url, apiKey: 'k', maxRetries: 0 });
  const pieces = [];
  for await (const piece of await chat.completions.create({ model: 'm', messages, stream: true })) pieces.push(piece);
  expect(pieces).toEqual([{ id: 'a' }]);
});

it("sends the OpenAI SDK's upload whole each time", async () => {
  const { fetch, url, requests } = await troubled(openaiPolicy, { body: { text: 'Hi' } });
  const { audio } = new OpenAI({ fetch, baseURL: url, apiKey: 'k', maxRetries: 0 });
  const file = await toFile(Buffer.from('SOUND'), 'a.mp3');
  expect((await audio.transcriptions.create({ model: 'm', file })).text).toBe('Hi');
  expect(requests.map(({ body }) => body.includes('SOUND'))).toEqual([true, true, true]);
});

it('brings a message to the Anthropic SDK', async () => {
  const { fetch, url } = await troubled(anthropicPolicy, { body: { id: 'a' } });
  const anthropic = new Anthropic({ fetch, baseURL: url, apiKey: 'k', maxRetries: 0 });
  expect((await anthropic.messages.create({ model: 'm', messages, max_tokens: 1 })).id).toBe('a');
});

it("brings Octokit a query's data", async () => {
  const { fetch, url } = await troubled(githubPolicy, { body: { data: { a: 1 } } });
  expect(await new Octokit({ baseUrl: url, request: { fetch } }).graphql('{ a }')).toEqual({ a: 1 });
});

it("brings Slack's SDK a read", async () => {
  const { fetch, url } = await troubled(slackPolicy, { body: { ok: true } });
  const slack = new WebClient('t', { fetch, slackApiUrl: url, retryConfig: { retries: 0 } });
  expect((await slack.users.list({})).ok).toBe(true);
});
