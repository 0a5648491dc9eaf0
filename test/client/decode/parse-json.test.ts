import { inspect } from 'node:util';
import { expect, it, vi } from 'vitest';
import { failure, scene, times } from '../../support/servers.js';

const json = (body, status = 200) => ({ status, body, headers: { 'content-type': 'application/json' } });
const parseJson = (text) => BigInt(text);
const [text, big] = ['9007199254740993', 9007199254740993n];

it("parses a reply, an error's body and what classify sees", async () => {
  const seen = [];
  const classify = ({ body }) => void seen.push(body);
  const { client } = await scene([json(text), json(text, 400), json(text)], { parseJson, classify });
  expect((await client.get('/')).body).toBe(big);
  expect((await failure(client.get('/'))).response.body).toBe(big);
  expect(await (await client.fetch('/')).text()).toBe(text);
  // A streamed reply is first shown with no body.
  expect(seen).toEqual([big, big, undefined, big]);
});

it("parses a shared or stored reply with each call's own parser", async () => {
  const { client, requests } = await scene([json(text)], { cache: { ttl: '1h' } });
  const both = () => Promise.all(times(2, async (own) => (await client.get('/', own ? { parseJson } : {})).body));
  expect([...(await both()), ...(await both())]).toEqual([Number(text), big, Number(text), big]);
  expect(requests).toHaveLength(1);
});

it('is not given an empty body, or one past the limits', async () => {
  const spy = vi.fn();
  const { client } = await scene([json(' '), json('['.repeat(20_000))], { parseJson: spy });
  expect((await client.get('/')).body).toBeUndefined();
  expect((await failure(client.get('/'))).message).toContain('nested deeper');
  expect(spy).not.toHaveBeenCalled();
});

it.each([
  ['{"a":MARKER}', parseJson, 'is not valid JSON at line 1'],
  ['{"a":"MARKER"}', parseJson, 'is JSON that parseJson refused'],
  ['{"a":"MARKER"}', async (given) => parseJson(given), 'must answer at once'],
])('fails on %s without quoting it', async (body, parser, problem) => {
  const { client } = await scene([json(body), json(body, 400)], { parseJson: parser });
  const error = await failure(client.post('/'));
  expect(error).toMatchObject({ code: 'INVALID_BODY', effect: 'applied', message: expect.stringContaining(problem) });
  expect(inspect(error, { depth: null })).not.toContain('MARKER');
  expect((await failure(client.post('/'))).response).toMatchObject({ status: 400, body });
});
